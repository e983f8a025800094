// Keeps the live page current. It changes only what differs, so that focus, selection and scrolling stay put.

const MOST_LINES = 300;
const SUMMARY_REST_MS = 1000;
const summary = document.getElementById("summary");
const log = document.getElementById("log");
const pauseButton = document.getElementById("pause");
const logPage = () => log.querySelector(".log-page");
let isPaused = false;

async function fetchPart(source, parameters = {}) {
  const query = new URLSearchParams({ ...Object.fromEntries(new URLSearchParams(location.search)), ...parameters });
  const response = await fetch(`${source}?${query}`, { redirect: "error" });
  if (!response.ok) throw new Error(response.statusText);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// One request at a time; news that comes meanwhile is fetched after it.
function oneAtATime(update, restMs) {
  let isRunning = false;
  let isStale = false;
  return async () => {
    isStale = true;
    if (isRunning) return;
    isRunning = true;
    while (isStale && !isPaused && !document.hidden) {
      isStale = false;
      await update().catch(() => (isStale = true));
      await new Promise((resolve) => setTimeout(resolve, isStale ? Math.max(restMs, 500) : restMs));
    }
    isRunning = false;
  };
}

async function updateSummary() {
  const fresh = await fetchPart(summary.dataset.source);
  for (const part of fresh.querySelectorAll("[data-part]")) {
    const shown = summary.querySelector(`[data-part="${part.dataset.part}"]`);
    if (!isPaused && shown.innerHTML !== part.innerHTML) shown.replaceChildren(...part.childNodes);
  }
}

function mergeLines(fresh) {
  const list = logPage().querySelector(".log");
  for (const line of fresh.querySelectorAll(".log > li")) {
    const older = [...list.children].find((shown) => Number(shown.dataset.position) <= Number(line.dataset.position));
    if (older?.id === line.id) older.replaceWith(line);
    else list.insertBefore(line, older ?? null);
  }
}

async function updateLog() {
  const shown = logPage();
  const isAfresh = shown.dataset.until === "0" || shown.querySelectorAll(".log > li").length > MOST_LINES;
  const fetchPage = async (after) => (await fetchPart(log.dataset.source, { after })).querySelector(".log-page");
  const fresh = await fetchPage(isAfresh ? 0 : shown.dataset.until);
  if (isPaused) return;
  if (isAfresh || fresh.dataset.rest !== "0") {
    shown.replaceWith(fresh);
  } else {
    mergeLines(fresh);
    shown.dataset.until = fresh.dataset.until;
  }
}

// The server searches for only a moment at a time.
async function searchOn() {
  const shown = logPage();
  let page = shown;
  while (page.dataset.rest !== "0" && !("full" in page.dataset) && shown.isConnected) {
    page = (await fetchPart(log.dataset.source, { until: page.dataset.rest })).querySelector(".log-page");
    mergeLines(page);
    shown.querySelector(".log-end").replaceWith(page.querySelector(".log-end"));
    if (shown.querySelectorAll(".log > li").length > MOST_LINES / 4) break;
  }
}

const updates = [oneAtATime(updateSummary, SUMMARY_REST_MS)];
if ("follows" in log.dataset) updates.push(oneAtATime(updateLog, 0));
const update = () => updates.forEach((each) => each());

document.body.addEventListener("journal", update);
document.addEventListener("visibilitychange", update);
pauseButton?.addEventListener("click", () => {
  isPaused = !isPaused;
  [pauseButton.textContent, pauseButton.dataset.otherLabel] = [pauseButton.dataset.otherLabel, pauseButton.textContent];
  pauseButton.classList.toggle("primary", isPaused);
  update();
});
searchOn().catch(() => {}); // The link to older entries is still there.
