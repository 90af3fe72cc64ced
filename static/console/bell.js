// The bell: it follows the unread count, and tells a screen reader what arrives.

import { load } from "./fragments.js";
import { follow } from "./live.js";

let fragment = null;
const menu = () => fragment.querySelector("details");

async function refresh({ count }) {
  const old = menu();
  if (count === Number(old.dataset.unread)) return;
  const hadFocus = old.contains(document.activeElement);
  await load(fragment);
  menu().open = old.open;
  if (hadFocus) menu().querySelector("summary").focus();
  if (Number(menu().dataset.unread) <= Number(old.dataset.unread)) return;
  menu().classList.add("ringing");
  document.getElementById("announcer").textContent = menu().querySelector(".unread .name")?.textContent ?? "";
}

export default function (element) {
  if (fragment) return;
  fragment = element.closest("[data-fragment]");
  follow("unread", fragment, refresh);
}
