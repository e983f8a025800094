// Gives each `code.copy` a button. Without the clipboard API (plain HTTP), it selects the text and copies that.
document.addEventListener("htmx:load", ({target}) => {
  for (const code of target.querySelectorAll("code.copy")) {
    const button = Object.assign(document.createElement("button"), {type: "button", className: "small"});
    button.textContent = document.body.dataset.copy;
    button.addEventListener("click", async () => {
      getSelection().selectAllChildren(code);
      if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
      else document.execCommand("copy");
      button.textContent = document.body.dataset.copied;
    });
    code.after(" ", button);
  }
});
