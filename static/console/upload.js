// Refuses a file that the server would, before it is sent, and shows that a large one is on its way.

export default function (form) {
  const input = form.elements.file;
  const button = form.querySelector("button");
  const most = Number(input.dataset.mostBytes);
  input.addEventListener("change", () => {
    const isTooLarge = input.files[0]?.size > most;
    input.setCustomValidity(isTooLarge ? `This is over ${most / 2 ** 20} MiB. Split it, or use the import commands.` : "");
    input.reportValidity();
  });
  form.addEventListener("submit", () => Object.assign(button, { disabled: true, textContent: "Uploading…" }));
  addEventListener("pageshow", () => Object.assign(button, { disabled: false, textContent: "Upload" }));
}
