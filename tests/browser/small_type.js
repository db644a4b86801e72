// The visible text in an element that is under `least` pixels, as computed or as drawn.
(scope, least) => {
  const found = new Set();
  for (const node of scope.querySelectorAll("*")) {
    const own = [...node.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE);
    const text = own.map((child) => child.data).join("").trim();
    if (!text && !node.matches("mjx-c, select, input:not([type=checkbox]), textarea")) continue;
    if (node.closest("mjx-assistive-mml, option, title, desc")) continue;
    if (!node.checkVisibility({ visibilityProperty: true })) continue;
    const computed = parseFloat(getComputedStyle(node).fontSize);
    const matrix = node.getScreenCTM?.();
    const drawn = computed * (matrix ? Math.hypot(matrix.c, matrix.d) : 1);
    // In a drawing, the computed size is in the drawing's own units.
    if (drawn < least - 0.05) {
      const place = node.closest("[class*='sw-']")?.getAttribute("class").match(/sw-\S+/);
      found.add(`${drawn.toFixed(1)} px: ${node.localName} in ${place}: ${text.slice(0, 20)}`);
    }
  }
  return [...found];
}
