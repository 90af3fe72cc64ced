// Keeps a chart's range in the page's address, for reloading and for links.

export default function (form) {
  form.addEventListener("submit", ({ submitter }) => {
    const url = new URL(location);
    url.searchParams.set(submitter.name, submitter.value);
    history.replaceState(null, "", url);
  });
}
