// What a reader would see as broken on this page, or in only one cell, as a list of sentences.
(only) => {
  const faults = [];
  const page = document.querySelector(".jp-Notebook");
  const cells = [...page.querySelectorAll(".jp-Cell")];
  const models = window.jupyterapp?.shell.currentWidget?.content?.model?.toJSON().cells ?? [];
  const scope = only === null ? page : cells[only];
  const all = (selector, within = scope) => [...within.querySelectorAll(selector)];
  const report = (node, what, detail = "") => {
    const number = cells.indexOf(node.closest(".jp-Cell")) + 1;
    faults.push(`Cell ${number}: ${what} ${detail.trim().slice(0, 160)}`.trim());
  };

  for (const node of all(".sw-status .sw-error")) report(node, "error status:", node.textContent);
  for (const node of all(".sw-stale, .sw-pending")) report(node, "stale picture");

  models.forEach(({ outputs = [], metadata }, index) => {
    const cell = cells[index];
    if (!scope.contains(cell)) return;
    for (const { name, text } of outputs) {
      const complaint = name === "stderr" && /Warning|Traceback/.test(text);
      if (complaint && !metadata.tags?.includes("warns")) report(cell, "warning:", `${text}`);
    }
    const wanted = outputs.filter(({ data }) => data?.["application/vnd.jupyter.widget-view+json"]);
    const drawn = all(".jp-OutputArea-output > .lm-Widget.jupyter-widgets", cell);
    if (drawn.length < wanted.length) report(cell, "widget not drawn");
  });

  const hasInk = (shape) => {
    const { width, height } = shape.getBoundingClientRect();
    return width + height > 0 && shape.checkVisibility({ visibilityProperty: true });
  };
  for (const figure of all(".bqplot.figure:not(.sw-strip *)").filter((node) => node.checkVisibility({ visibilityProperty: true }))) {
    const marks = ".svg-figure > g > g:first-of-type > g:not(.g_legend)";
    const shapes = all(`${marks} :is(path, rect, circle, image)`, figure);
    const { width, height } = figure.getBoundingClientRect();
    if (width < 40 || height < 20 || !shapes.some(hasInk)) report(figure, "empty figure");
  }

  // MathJax prints a command that it does not know in red, and does not call that an error.
  for (const node of all("mjx-merror, mjx-mtext[style*='color: red']")) {
    report(node, "bad formula:", node.closest("mjx-container").textContent);
  }
  const verbatim = "code, pre, style, script, mjx-container";
  for (const area of all(".jp-MarkdownOutput, .jp-OutputArea-output")) {
    const texts = document.createTreeWalker(area, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const { data, parentElement } = texts.currentNode;
      if (parentElement.closest(verbatim)) continue;
      if (/\$|\\[a-zA-Z([]/.test(data)) report(area, "untypeset formula:", data);
      else if (/`|(^|\s)\*\*\S/.test(data)) report(area, "unrendered markdown:", data);
    }
  }
  return faults;
}
