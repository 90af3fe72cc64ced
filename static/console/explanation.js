// A decision's explanation: finding one rule among hundreds, and pinning the decision to the rule beside the button.

function sift(root, words) {
  const rules = [...root.querySelectorAll(".silent-rules > details")];
  for (const rule of rules) rule.hidden = !rule.textContent.toLowerCase().includes(words);
  root.querySelector("[data-none-found]").hidden = rules.some((rule) => !rule.hidden);
}

export default function (root) {
  root.querySelector("[data-sift]")?.addEventListener("input", ({ target }) => sift(root, target.value.trim().toLowerCase()));
  root.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-rule]");
    if (!button) return;
    const { rule, expected } = root.querySelector("#pin form").elements;
    rule.value = button.dataset.rule;
    expected.value = button.dataset.expected;
  });
}
