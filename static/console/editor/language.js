// Highlighting, indentation and completion for the rule language. Only the server judges what is valid.

import { StreamLanguage, Tag, indentService, indentUnit, syntaxHighlighting, syntaxTree, tagHighlighter } from "../../vendor/codemirror/codemirror.js";

const KEYWORDS = "if elif else for in is not and or return pass break continue True False None".split(" ");
const INDENT = "    ";

// Tried in order. Each name is a class, tok-<name>, in code.css.
const TOKENS = {
  comment: /^#.*/,
  string: /^[rR]?(?:"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?)/,
  field: /^\$\w*(?:\.\w+\b(?!\())*/,
  list: /^@\w*/,
  outcome: /^![A-Za-z_]\w*/,
  feature: /^stat\[[\w.]*\]?/,
  number: /^(?:\d[\d_]*\.?\d*|\.\d+)(?:e[+-]?\d+)?/i,
  keyword: new RegExp(`^(?:${KEYWORDS.join("|")})\\b`),
};
const tags = Object.fromEntries(Object.keys(TOKENS).map((name) => [name, Tag.define()]));

const parser = {
  startState: () => ({ quotes: null }),
  token(stream, state) {
    state.quotes ??= stream.match(/^(?:"""|''')/)?.[0] ?? null;
    if (state.quotes) {
      if (stream.skipTo(state.quotes) && stream.match(state.quotes)) state.quotes = null;
      else stream.skipToEnd();
      return "string";
    }
    const name = Object.keys(TOKENS).find((each) => stream.match(TOKENS[each]));
    if (!name && !stream.match(/^\w+/)) stream.next();
    return name ?? null;
  },
  tokenTable: tags,
  languageData: { commentTokens: { line: "#" } },
};

function indentation(context, position) {
  const { text } = context.lineAt(position, -1);
  const depth = context.lineIndent(position, -1);
  if (/:\s*(#.*)?$/.test(text)) return depth + context.unit;
  return /^\s*(return|pass|break|continue)\b/.test(text) ? Math.max(0, depth - context.unit) : depth;
}

export const ruleLanguage = [
  StreamLanguage.define(parser),
  syntaxHighlighting(tagHighlighter(Object.entries(tags).map(([name, tag]) => ({ tag, class: `tok-${name}` })))),
  indentUnit.of(INDENT),
  indentService.of(indentation),
];

/** A completion source for the organisation's names, given as {kind: {name: a few words}}. */
export function completer(names) {
  const options = (kind, label, pattern = /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$/) =>
    Object.entries(names[kind] ?? {}).flatMap(([name, detail]) => (pattern.test(name) ? { label: label(name), detail } : []));

  const features = options("features", (name) => `stat[${name}]`).map((option) => ({ ...option, apply: overClosingBracket }));
  const words = [...KEYWORDS.map((label) => ({ label })), ...options("functions", String), ...features];
  const sources = [
    [/\$[\w.]*/, options("fields", (name) => `$${name}`)],
    [/@\w*/, options("lists", (name) => `@${name}`)],
    [/\breturn\s+\(?!\w*/, options("outcomes", (name) => `!${name}`), "!"],
    [/\bstat\[[\w.]*/, features],
    [/(?<!\d)\.\w*/, options("methods", (name) => `.${name}`)],
    [/\b[A-Za-z_]\w+/, words],
  ];

  return (context) => {
    if (["comment", "string"].includes(syntaxTree(context.state).resolveInner(context.pos, -1).name)) return null;
    for (const [pattern, choices, start] of sources) {
      const typed = context.matchBefore(pattern);
      if (!typed) continue;
      // A finished keyword needs no list, and Enter after it must start a new line.
      if (KEYWORDS.includes(typed.text)) return null;
      return { from: typed.from + (start ? typed.text.indexOf(start) : 0), options: choices };
    }
    return context.explicit ? { from: context.pos, options: sources.flatMap(([, choices]) => choices) } : null;
  };
}

// Typing "[" has already put in the "]".
function overClosingBracket(view, { label }, from, to) {
  const end = view.state.sliceDoc(to, to + 1) === "]" && view.state.sliceDoc(from, to).includes("[") ? to + 1 : to;
  view.dispatch({ changes: { from, to: end, insert: label }, selection: { anchor: from + label.length } });
}
