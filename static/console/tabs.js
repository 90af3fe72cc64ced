// Tabs whose panels load when first shown. The choice is kept while the browser's tab lives.

import { load } from "./fragments.js";

const STEPS = { ArrowLeft: -1, ArrowRight: 1 };

export default function (card) {
  const tabs = [...card.querySelectorAll(":scope > [role=tablist] > [role=tab]")];

  function choose(chosen) {
    for (const tab of tabs) {
      const panel = document.getElementById(tab.getAttribute("aria-controls"));
      tab.ariaSelected = tab === chosen;
      tab.tabIndex = tab === chosen ? 0 : -1;
      panel.hidden = tab !== chosen;
      if (tab === chosen && !("loaded" in panel.dataset)) load(panel);
    }
    sessionStorage.setItem(location.pathname, chosen.id);
  }

  tabs.forEach((tab, index) => {
    tab.addEventListener("click", () => choose(tab));
    tab.addEventListener("keydown", ({ key }) => {
      if (!(key in STEPS)) return;
      const next = tabs.at((index + STEPS[key]) % tabs.length);
      choose(next);
      next.focus();
    });
  });
  choose(tabs.find((tab) => tab.id === sessionStorage.getItem(location.pathname)) ?? tabs[0]);
}
