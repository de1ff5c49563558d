// The page that shows one strip for printing.

import { get, reasonOf } from "./api.js";
import { find } from "./dom.js";
import { stripPaper } from "./strip.js";

const query = Object.fromEntries(new URLSearchParams(location.search));

find("button").addEventListener("click", () => print());
try {
  find("main").replaceChildren(stripPaper(query.bed ?? "", await get("strip", query)));
} catch (error) {
  find("main").replaceChildren(`No strip: ${reasonOf(error)}`);
}
