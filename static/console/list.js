// A list's selection, and its order.

function selection(card, bar) {
  const boxes = [...card.querySelectorAll("[name=selected]")];
  const all = card.querySelector("[data-select-all]");
  card.addEventListener("change", ({ target }) => {
    if (target === all) for (const box of boxes) box.checked = all.checked;
    const count = boxes.filter((box) => box.checked).length;
    if (all) Object.assign(all, { checked: count === boxes.length, indeterminate: count > 0 && count < boxes.length });
    bar.hidden = count === 0;
    bar.querySelector("strong").textContent = `${count} selected`;
  });
}

function ordering(card, form) {
  const rows = () => [...card.querySelectorAll("[data-movable]")];
  const order = () => rows().map((row) => row.dataset.movable).join();
  const saved = order();

  // The neighbour is what moves, so that the row keeps the focus and the pointer.
  function step(row, direction) {
    const place = rows().indexOf(row) + direction;
    const neighbour = rows()[place];
    if (!neighbour) return false;
    row[direction < 0 ? "after" : "before"](neighbour);
    form.elements.order.value = order();
    form.hidden = order() === saved;
    document.getElementById("announcer").textContent = `Position ${place + 1} of ${rows().length}`;
    return true;
  }

  for (const row of rows()) {
    const handle = row.querySelector(".handle");
    handle.addEventListener("keydown", (event) => {
      const direction = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      step(row, direction);
      row.scrollIntoView({ block: "nearest" });
    });
    handle.addEventListener("pointerdown", ({ pointerId }) => {
      handle.setPointerCapture(pointerId);
      row.classList.add("moving");
    });
    handle.addEventListener("pointermove", ({ pointerId, clientY }) => {
      if (!handle.hasPointerCapture(pointerId)) return;
      while (clientY < row.getBoundingClientRect().top && step(row, -1));
      while (clientY > row.getBoundingClientRect().bottom && step(row, 1));
    });
    handle.addEventListener("lostpointercapture", () => row.classList.remove("moving"));
  }
}

export default function (card) {
  const bar = card.querySelector("[data-selection]");
  const form = card.querySelector("[data-order]");
  if (bar) selection(card, bar);
  if (form) ordering(card, form);
}
