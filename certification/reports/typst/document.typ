// Any other paper: the letterhead, and then its blocks.
#import "frame.typ": data, frame, letterhead
#import "blocks.typ": set-block

#show: frame
#letterhead
#for it in data.blocks { set-block(it) }
