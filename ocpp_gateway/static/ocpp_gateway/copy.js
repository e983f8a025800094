// A bench's portal is often plain http, where browsers withhold navigator.clipboard. Copying a selection still works.

for (const button of document.querySelectorAll("[data-copied]")) {
  const label = button.textContent;
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(button.previousElementSibling);
    if (document.execCommand("copy")) {
      button.textContent = button.dataset.copied;
      setTimeout(() => (button.textContent = label), 1500);
    }
  });
}
