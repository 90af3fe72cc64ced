// Rows of inputs of which only those in use are shown, with a button that shows the next.

export default function (group) {
  const rows = [...group.querySelectorAll("[data-row]")];
  const adder = group.querySelector("[data-add-row]");

  function refresh() {
    const isBare = rows.every((row) => row.hidden);
    for (const note of group.querySelectorAll("[data-with-rows]")) note.hidden = isBare;
    for (const note of group.querySelectorAll("[data-without-rows]")) note.hidden = !isBare;
    if (adder) adder.hidden = rows.every((row) => !row.hidden);
  }

  for (const row of rows) row.hidden = !row.querySelector("input").value;
  refresh();
  adder?.addEventListener("click", () => {
    const row = rows.find((each) => each.hidden);
    row.hidden = false;
    row.querySelector("input").focus();
    refresh();
  });
}
