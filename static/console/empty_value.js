// Proposes 0 as the empty value of a sum, and takes it back if another aggregation is chosen. What was typed stays.

export default function (input) {
  const aggregation = input.form.elements.aggregation_type;
  let isProposed = false;

  input.addEventListener("input", () => (isProposed = false));
  aggregation.addEventListener("change", () => {
    if (input.value && !isProposed) return;
    isProposed = aggregation.value === "sum";
    input.value = isProposed ? "0" : "";
  });
}
