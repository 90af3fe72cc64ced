// The identity rule builder: rows that come and go, whose operators and inputs follow their type.

import { markEdited } from "../forms.js";

const { types, kinds } = JSON.parse(document.getElementById("builder-choices").textContent);

const part = (row, name) => row.querySelector(`[name$="-${name}"]`);

function fitOperators(row) {
  const [type, operator, fact] = ["type", "operator", "fact"].map((name) => part(row, name));
  const { operators, facts } = types[type.value];
  const chosen = operator.value;
  operator.replaceChildren(...operators.map(({ name, label }) => new Option(label, name, false, name === chosen)));
  fact.setAttribute("list", `facts-${type.value}`);
  if (facts.length && !fact.value) fact.value = facts[0];
}

function fitValue(row) {
  const [value, lines] = [part(row, "value"), part(row, "lines")];
  const operators = part(row, "type") && types[part(row, "type").value].operators;
  const { takes, example, unit } = operators?.find(({ name }) => name === part(row, "operator").value) ?? kinds[part(row, "kind").value];
  const wasList = value.dataset.takes === "lines";
  // What was typed follows a change between one value and a list of them.
  if (value.dataset.takes && takes === "lines" && !wasList) lines.value ||= value.value;
  if (wasList && takes !== "lines") value.value ||= lines.value.split("\n")[0];
  value.dataset.takes = takes;
  Object.assign(value, { type: takes === "number" ? "number" : "text", readOnly: takes === "fixed" });
  value.hidden = takes === "lines" || takes === "nothing";
  lines.hidden = takes !== "lines";
  value.placeholder = lines.placeholder = example;
  row.querySelector(".operand > .aside").textContent = takes === "lines" && operators ? "One to a line" : (unit ?? "");
}

function fit(row) {
  if (part(row, "type")) fitOperators(row);
  fitValue(row);
}

export default function (root) {
  const form = root.querySelector("#builder");
  form.querySelectorAll("[data-row]").forEach(fit);

  form.addEventListener("change", ({ target }) => {
    if (target.matches("[data-row] select")) fit(target.closest("[data-row]"));
  });
  form.addEventListener("click", ({ target }) => {
    const group = target.closest("[data-group]");
    if (target.closest("[data-add]")) {
      const rows = group.querySelector("[data-rows]");
      rows.append(group.querySelector("template").content.cloneNode(true));
      fit(rows.lastElementChild);
      rows.lastElementChild.querySelector("input").focus();
    } else if (target.closest("[data-remove]")) {
      target.closest("[data-row]").remove();
      group.querySelector("[data-add]").focus();
      markEdited(form);
      form.dispatchEvent(new Event("input", { bubbles: true }));
    }
  });
  // Enabling serves what is stored, which is no longer what the user is looking at.
  form.addEventListener("input", () => {
    const enable = document.querySelector("[data-offer=enable]");
    if (enable) Object.assign(enable, { disabled: true, title: "Save your changes first" });
  });
}
