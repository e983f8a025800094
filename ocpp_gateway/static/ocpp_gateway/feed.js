// Fires "journal" on the body whenever the journal named by a data-feed attribute has grown.

const FORBIDDEN = 4403;
const LONGEST_RETRY_MS = 15000;

function followJournal(path, retryMs = 500) {
  const socket = new WebSocket(location.origin.replace(/^http/, "ws") + path);
  const showLost = (isLost) => document.querySelectorAll("[data-feed-lost]").forEach((note) => (note.hidden = !isLost));
  socket.onmessage = () => {
    retryMs = 500;
    showLost(false);
    document.body.dispatchEvent(new Event("journal"));
  };
  socket.onclose = ({ code }) => {
    if (code === FORBIDDEN || retryMs > 500) showLost(true);
    if (code !== FORBIDDEN) setTimeout(followJournal, retryMs, path, Math.min(2 * retryMs, LONGEST_RETRY_MS));
  };
}

document.querySelectorAll("[data-feed]").forEach((element) => followJournal(element.dataset.feed));
