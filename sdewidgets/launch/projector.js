// Makes slides of the page of `sdewidgets app`. It runs after the last cell, before any is drawn.
(() => {
  const DESIGN = { width: 1130, height: 540 }; // the window, in pixels, at a scale of 1
  const STRETCH = { least: 0.7, most: 2 }; // of the charts' heights
  const SLACK = 24; // design pixels left free under a view, so that a line of text can be added
  const PAGE = 0.85; // the share of the window by which a tall slide moves

  const height = (element) => element.getBoundingClientRect().height;
  const scroller = document.getElementById("rendered_cells"), contents = [];
  let scale = 1, pressed = false, current = null;

  for (const cell of document.querySelectorAll("[cell-index]")) {
    if (!contents.length || cell.querySelector(".celltag_sw-slide")) {
      const slide = Object.assign(document.createElement("section"), { className: "sw-slide" });
      contents.push(slide.appendChild(document.createElement("div")));
      cell.before(slide);
    }
    contents.at(-1).append(cell);
  }

  // Stretch the charts until their view fills its slide, or else a screen of its own.
  function fit(content) {
    content.parentElement.classList.toggle("sw-blank", height(content) < 8);
    const views = content.querySelectorAll(":is(.sw-bench, .jp-OutputArea-output) > .sw-root");
    const whole = innerHeight - 2 * parseFloat(getComputedStyle(content.parentElement).paddingTop);
    for (const view of views) {
      const others = view.closest(".sw-activity") ? 0 : height(content) - height(view);
      const shared = views.length === 1 && others < 0.45 * whole;
      const spare = (shared ? whole - others : whole) - height(view);
      if (spare >= 0 && spare <= 2.5 * SLACK * scale) continue;
      const heightAt = (stretch) => {
        view.style.setProperty("--sw-chart-stretch", stretch);
        return height(view);
      };
      const wanted = height(view) + spare - SLACK * scale;
      const [low, high] = [heightAt(STRETCH.least), heightAt(STRETCH.most)];
      const share = high > low ? Math.min(Math.max((wanted - low) / (high - low), 0), 1) : 0;
      heightAt((STRETCH.least + share * (STRETCH.most - STRETCH.least)).toFixed(2));
    }
  }

  // Nothing changes size under a pointer that is dragging.
  const resized = new Set();
  const fitResized = () => {
    if (pressed) return;
    resized.forEach(fit);
    resized.clear();
  };
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) resized.add(target);
    setTimeout(fitResized, 100);
  });
  for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
    addEventListener(type, () => {
      pressed = type === "pointerdown";
      setTimeout(fitResized, 100);
    }, true);
  }

  function rescale() {
    scale = Math.max(1, Math.min(innerWidth / DESIGN.width, innerHeight / DESIGN.height));
    document.body.style.setProperty("--sw-scale", scale.toFixed(3));
    observer.disconnect();
    for (const content of contents) observer.observe(content);
    current?.scrollIntoView(); // going to full screen keeps the slide
  }
  addEventListener("resize", rescale);
  rescale();

  // The positions, relative to the window, at which the screens of a slide start. A screen starts
  // with the first paragraph or figure that the one before did not show whole.
  function stops(slide) {
    const { top, bottom } = slide.getBoundingClientRect();
    const blocks = [...slide.querySelectorAll(".jp-RenderedMarkdown > *, .jp-OutputArea-child")]
      .map((block) => block.getBoundingClientRect());
    const last = bottom - innerHeight, found = [top], margin = 8 * scale;
    for (let at = top; at < last - 2 * margin; found.push(at)) {
      const cut = blocks.find((block) => block.bottom > at + innerHeight);
      const next = cut && cut.top > at + 4 * margin ? cut.top - margin : at + PAGE * innerHeight;
      at = Math.min(next, at + innerHeight, last);
    }
    return found.map((at) => ({ at, slide }));
  }

  // A clicker's keys are taken before a slider or a menu can see them.
  addEventListener("keydown", (event) => {
    const forward = event.key === "PageDown";
    if (!(forward || event.key === "PageUp") || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    const all = [...document.querySelectorAll(".sw-slide:not(.sw-blank)")].flatMap(stops);
    const next = forward ? all.find(({ at }) => at > 2) : all.findLast(({ at }) => at < -2);
    if (!next) return;
    current = next.slide;
    if (!current.contains(document.activeElement)) document.activeElement?.blur();
    scroller.scrollBy({ top: next.at, behavior: "instant" });
  }, true);
  for (const type of ["wheel", "touchmove"]) addEventListener(type, () => (current = null), { passive: true });
})();
