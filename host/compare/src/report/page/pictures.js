// The gallery, the swipe and the difference maps. Names only ever reach the page as text nodes.
(() => {
  const $ = (id) => document.getElementById(id);
  if (!$("gallery")) return;
  const { planes, items } = JSON.parse($("gallery").textContent);
  const VIEW = planes.length;
  const BLANK = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'/%3E";
  // Differences run from blue through black to orange, as the style sheet's signed bar does.
  const [BELOW, ABOVE] = [[90, 180, 255], [255, 165, 60]];
  let plane = 0;

  function make(tag, className, ...children) {
    const element = document.createElement(tag);
    element.className = className;
    element.append(...children);
    return element;
  }

  function picture(item) {
    const png = plane === VIEW ? item.view : item.slices[plane]?.[$("slice").value];
    return png ? `data:image/png;base64,${png}` : null;
  }

  async function brightness(source) {
    const image = new Image();
    image.src = source;
    await image.decode();
    const { width, height } = image;
    const context = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, width, height);
    const values = new Float32Array(width * height).map((_, n) => (data[4 * n] + data[4 * n + 1] + data[4 * n + 2]) / 3);
    return { width, height, values };
  }

  // Resolves to the mean absolute difference, or to nothing if a later request has overtaken it.
  const requests = new WeakMap();
  async function drawDifference(canvas, first, second) {
    const request = Symbol();
    requests.set(canvas, request);
    canvas.hidden = !first || !second;
    if (canvas.hidden) return null;
    const [a, b] = await Promise.all([first, second].map(brightness));
    if (requests.get(canvas) !== request) return undefined;
    const map = new ImageData(a.width, a.height);
    const limit = Number($("limit").value);
    let total = 0;
    a.values.forEach((value, n) => {
      const difference = value - b.values[n];
      const [colour, share] = [difference < 0 ? BELOW : ABOVE, Math.min(Math.abs(difference) / limit, 1)];
      for (let channel = 0; channel < 3; channel++) map.data[4 * n + channel] = colour[channel] * share;
      map.data[4 * n + 3] = 255;
      total += Math.abs(difference);
    });
    Object.assign(canvas, { width: a.width, height: a.height }).getContext("2d").putImageData(map, 0, 0);
    return total / a.values.length;
  }

  function annotate(stage) {
    stage.querySelectorAll(".mark").forEach((mark) => mark.remove());
    const { size = [1, 1], letters = [], pixel_mm: pixel } = planes[plane] ?? {};
    stage.style.aspectRatio = `${size[0]} / ${size[1]}`;
    letters.forEach((letter, n) => stage.append(make("span", `mark ${["left", "top", "right", "bottom"][n]}`, letter)));
    if (!pixel) return;
    const power = 10 ** Math.floor(Math.log10((size[0] * pixel) / 3.5));
    const length = [5, 2, 1].map((factor) => factor * power).find((mm) => mm <= (size[0] * pixel) / 3.5);
    const rule = make("span", "mark scale", `${Number(length.toPrecision(1))} mm`);
    rule.style.width = `${(100 * length) / (size[0] * pixel)}%`;
    stage.append(rule);
  }

  function labelBar(bar, kind, ends) {
    bar.className = `bar ${kind}`;
    bar.replaceChildren(...ends.map((end) => make("span", "", end)));
  }

  const tiles = items.map((item) => {
    const tile = { item, image: new Image(), canvas: make("canvas", ""), absent: make("span", "absent"), bar: make("div", "bar") };
    tile.image.alt = item.name;
    tile.stage = make("div", "stage", tile.image, tile.canvas, tile.absent);
    const caption = make("figcaption", "", make("b", "", item.name), make("span", "", item.source ? "source" : ""));
    $("tiles").append(make("figure", "", tile.stage, tile.bar, caption));
    return tile;
  });

  function show() {
    $("position").value = planes[plane]?.positions[$("slice").value] ?? "";
    const black = Number($("black").value) / 255;
    const white = Math.max(Number($("white").value) / 255, black + 1 / 255);
    $("pictures").style.setProperty("--window", `brightness(${1 / (white + black)}) contrast(${1 + (2 * black) / (white - black)})`);
    const signed = [`−${$("limit").value}`, "0", `+${$("limit").value}`];
    const reference = items[$("reference").value];
    for (const { item, image, canvas, absent, bar } of tiles) {
      const source = picture(item);
      image.src = source ?? BLANK;
      absent.textContent = source ? "" : plane === VIEW ? "No 3D view" : "This stage makes no volume; see 3D";
      drawDifference(canvas, source, reference && picture(reference));
      const value = (share) => `${Number((item.ends[0] + share * (item.ends[1] - item.ends[0])).toPrecision(4))}`;
      if (!canvas.hidden) labelBar(bar, "signed", signed);
      else if (source && item.ends && plane !== VIEW) labelBar(bar, "grey", [value(black), item.unit ?? "", value(white)]);
      else labelBar(bar, "none", []);
    }
    const [left, right] = ["left", "right"].map((side) => picture(items[$(side).value]));
    $("swipe-left").src = left ?? BLANK;
    $("swipe-right").src = right ?? BLANK;
    labelBar($("difference-bar"), "signed", signed);
    drawDifference($("difference"), left, right).then((mean) => {
      if (mean !== undefined) $("mean-difference").value = mean?.toFixed(2) ?? "–";
    });
  }

  function choosePlane(chosen) {
    plane = chosen;
    [...$("planes").children].forEach((button, n) => button.setAttribute("aria-pressed", n === plane));
    const count = planes[plane]?.positions.length ?? 1;
    $("slice").disabled = count === 1;
    if (plane !== VIEW) Object.assign($("slice"), { max: count - 1 }).value = Math.floor(count / 2);
    document.querySelectorAll(".stage").forEach(annotate);
    show();
  }

  const split = () => $("swipe").style.setProperty("--split", `${$("split").value}%`);
  function drag(event) {
    if (!event.buttons) return;
    const box = $("swipe").getBoundingClientRect();
    $("split").value = (100 * (event.clientX - box.left)) / box.width;
    split();
  }

  const names = planes.map(({ name }) => name).concat(items.some((item) => item.view) ? ["3D"] : []);
  names.forEach((name, n) => $("planes").appendChild(make("button", "", name)).addEventListener("click", () => choosePlane(n)));
  for (const id of ["reference", "left", "right"]) items.forEach((item, n) => $(id).add(new Option(item.name, n)));
  const fused = items.flatMap((item, n) => (!item.source && item.slices.length ? [n] : []));
  [$("left").value, $("right").value] = fused.length > 1 ? [fused[0], fused.at(-1)] : [0, items.length - 1];
  for (const id of ["slice", "black", "white", "reference", "left", "right", "limit"]) $(id).addEventListener("input", show);
  $("split").addEventListener("input", split);
  for (const type of ["pointerdown", "pointermove"]) $("swipe").addEventListener(type, drag);
  split();
  choosePlane(fused.length || names.length === VIEW ? 0 : VIEW);
})();
