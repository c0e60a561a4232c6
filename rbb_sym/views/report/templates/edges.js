// A number that is half scrolled out of its frame would read as another, so such a column is veiled until it is whole.

function veil(frame) {
  const table = frame.querySelector(":scope > table");
  const heads = [...(table?.rows[0]?.cells ?? [])];
  if (!heads.length) return;
  const left = heads[0].getBoundingClientRect().right; // the first column stays where it is
  const right = frame.getBoundingClientRect().left + frame.clientWidth;
  heads.slice(1).forEach((head, k) => {
    const box = head.getBoundingClientRect();
    const cut = box.width <= right - left && [left, right].some((edge) => box.left < edge - 2 && box.right > edge + 2);
    if (cut === head.classList.contains("cut")) return;
    for (const line of table.rows) line.cells[k + 1]?.classList.toggle("cut", cut);
  });
}

let veiling = 0;
function veilCutColumns() {
  cancelAnimationFrame(veiling);
  veiling = requestAnimationFrame(() => document.querySelectorAll(".scroll:has(> table)").forEach(veil));
}
addEventListener("scroll", ({ target }) => target.matches?.(".scroll") && veil(target), { capture: true });
addEventListener("resize", veilCutColumns);
