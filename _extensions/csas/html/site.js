// The built-in site's controls. The text needs none of them.
const byId = (id) => document.getElementById(id);
const labels = document.body.dataset;
const all = (selector) => [...document.querySelectorAll(selector)];

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

const menu = byId("menu");
const setMenu = (open) => {
  menu.setAttribute("aria-expanded", open);
  document.body.classList.toggle("menu-open", open);
};
menu.addEventListener("click", () => setMenu(menu.getAttribute("aria-expanded") !== "true"));
byId("panel").addEventListener("click", (event) => event.target.closest("a") && setMenu(false));

const allCode = byId("all-code");
const folds = document.querySelectorAll("details.code");
allCode.hidden = folds.length === 0;
allCode.addEventListener("click", () => {
  const open = allCode.getAttribute("aria-pressed") !== "true";
  allCode.setAttribute("aria-pressed", open);
  folds.forEach((fold) => (fold.open = open));
});

const root = document.documentElement;
const dark = byId("dark");
dark.setAttribute("aria-pressed", root.dataset.theme === "dark");
dark.addEventListener("click", () => {
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  dark.setAttribute("aria-pressed", root.dataset.theme === "dark");
  localStorage.setItem("theme", root.dataset.theme);
});

for (const block of all("div.sourceCode")) {
  const button = element("button", labels.copy, { type: "button", className: "copy" });
  button.addEventListener("click", async () => {
    const code = block.querySelector("code");
    // The clipboard is offered only to a page that is local or encrypted.
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
    else getSelection().selectAllChildren(code), document.execCommand("copy");
    button.textContent = labels.copied;
    setTimeout(() => (button.textContent = labels.copy), 1500);
  });
  block.append(button);
}

for (const heading of all("main :is(h1, h2, h3, h4)[id]")) {
  heading.append(element("a", "", { href: "#" + heading.id, className: "anchor", ariaLabel: labels.link }));
}

const sections = all('.sidebar nav a[href^="#"]');
addEventListener("scroll", () => {
  const passed = sections.filter((link) => byId(link.getAttribute("href").slice(1)).getBoundingClientRect().top < 120);
  sections.forEach((link) => link.classList.toggle("reading", link === passed.at(-1)));
});

for (const set of all(".csas-tabs")) {
  const panels = [...set.children];
  const tabs = panels.map((panel) => element("button", panel.firstElementChild.textContent.trim(), { type: "button", role: "tab" }));
  const choose = (chosen) =>
    panels.forEach((panel, index) => {
      panel.hidden = index !== chosen;
      tabs[index].ariaSelected = index === chosen;
    });
  panels.forEach((panel, index) => {
    panel.role = "tabpanel";
    tabs[index].addEventListener("click", () => choose(index));
  });
  set.prepend(element("div", "", { role: "tablist" }));
  set.firstElementChild.append(...tabs);
  choose(0);
  // A link to something in a closed tab opens that tab.
  const reveal = () => {
    const target = byId(decodeURIComponent(location.hash.slice(1)));
    const index = panels.findIndex((panel) => panel.contains(target));
    if (index >= 0) choose(index), target.scrollIntoView();
  };
  addEventListener("hashchange", reveal);
  reveal();
}

const lightbox = byId("lightbox");
for (const link of all("a.enlarge")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    const image = element("img", "", { src: link.href, alt: link.firstElementChild.alt });
    lightbox.lastElementChild.replaceChildren(image, link.nextElementSibling.cloneNode(true));
    lightbox.showModal();
  });
}
lightbox.addEventListener("click", () => lightbox.close());

const preview = byId("preview");
function showPreview(link) {
  const id = decodeURIComponent(link.hash.slice(1));
  const content = link.classList.contains("footnote-ref") ? byId(id).innerHTML : window.previews[id];
  if (!content) return;
  preview.innerHTML = content;
  preview.querySelectorAll("img[data-path]").forEach((image) => (image.src = labels.top + image.dataset.path));
  preview.hidden = false;
  const box = link.getBoundingClientRect();
  const above = box.top > innerHeight / 2;
  preview.style.left = scrollX + Math.max(8, Math.min(box.left, root.clientWidth - 520)) + "px";
  preview.style.top = scrollY + (above ? box.top - 6 : box.bottom + 6) + "px";
  preview.style.translate = above ? "0 -100%" : "none";
}
for (const link of all("main a.csas-reference, main a.footnote-ref")) {
  for (const name of ["mouseenter", "focus"]) link.addEventListener(name, () => showPreview(link));
  for (const name of ["mouseleave", "blur", "click"]) link.addEventListener(name, () => (preview.hidden = true));
}
addEventListener("keydown", (event) => event.key === "Escape" && (preview.hidden = true));

// Lower case without accents, so that "resume" finds "Résumé".
const folded = (text) =>
  text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").replace(/\u00a0/g, " ").toLowerCase();
const entries = window.searchIndex.map((entry) => ({
  ...entry,
  foldedTitle: folded(entry.title),
  foldedText: folded(entry.text),
}));

// A subscript's underscore is optional, so that "B_MSY" and "Bmsy" find each other.
const pattern = (word, flags) =>
  new RegExp([...word.replace(/(?!^)_/g, "")].map((each) => each.replace(/[$()*+.?[\\\]^{|}]/, "\\$&")).join("_?"), flags);
const wordsOf = (query) => folded(query).split(/\s+/).filter(Boolean);

function score(entry, words, phrase) {
  if (!words.every((word) => word.test(entry.foldedTitle + " " + entry.foldedText))) return 0;
  const inTitle = words.filter((word) => word.test(entry.foldedTitle)).length;
  return 1 + 5 * inTitle + 20 * phrase.test(entry.foldedTitle) + 3 * phrase.test(entry.foldedText);
}

function result(entry, word, query) {
  const link = element("a", entry.title, { href: labels.top + entry.href.replace("#", `?q=${encodeURIComponent(query)}#`) });
  const found = word.exec(entry.foldedText);
  const excerpt = element("p", found ? "" : entry.text.slice(0, 110));
  if (found) {
    const [at, end] = [found.index, found.index + found[0].length];
    const before = (at > 40 ? "…" : "") + entry.text.slice(Math.max(0, at - 40), at);
    excerpt.append(before, element("mark", entry.text.slice(at, end)), entry.text.slice(end, end + 70) + "…");
  }
  const item = element("li", "");
  item.append(link, element("small", entry.page), excerpt);
  return item;
}

const search = byId("search");
const results = byId("results");
search.addEventListener("input", () => {
  const words = wordsOf(search.value).map((word) => pattern(word));
  const phrase = pattern(wordsOf(search.value).join(" "));
  const found = entries
    .map((entry) => [words.length ? score(entry, words, phrase) : 0, entry])
    .filter(([points]) => points > 0)
    .sort((a, b) => b[0] - a[0])
    .slice(0, 30);
  results.replaceChildren(...found.map(([, entry]) => result(entry, words[0], search.value)));
  if (words.length && !found.length) results.append(element("li", results.dataset.none));
});
search.addEventListener("keydown", (event) => {
  if (event.key === "Enter") results.querySelector("a")?.click();
});

// The words that were searched for are highlighted on the page that they led to.
const sought = wordsOf(new URLSearchParams(location.search).get("q") ?? "").map((word) => pattern(word, "g"));
if (sought.length && window.Highlight) {
  const highlight = new Highlight();
  const walker = document.createTreeWalker(byId("content"), NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    for (const found of sought.flatMap((word) => [...folded(node.data).matchAll(word)])) {
      const ends = { startOffset: found.index, endOffset: found.index + found[0].length };
      highlight.add(new StaticRange({ startContainer: node, endContainer: node, ...ends }));
    }
  }
  CSS.highlights.set("found", highlight);
}
