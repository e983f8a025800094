// Fails as PDF/A if the fonts lack one of the characters given.
#import "style.typ": data, fonts
#set text(font: fonts)
#data.join(" ")
