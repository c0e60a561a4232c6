// The report: one result, which stays as it is.

function restore() {
  viewFrom(address());
  showAll();
}
fillMenus();
restore();
hooks.changed = remember;
addEventListener("hashchange", restore);
// A table that comes back with its page is scrolled by the browser, after this script has run.
addEventListener("pageshow", () => requestAnimationFrame(markRow));
