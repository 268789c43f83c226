// The gallery, the swipe and the difference maps. Names only ever reach the page as text nodes.
//
// All that is shown follows from the controls and the plane, through `show`. Those are kept in the
// history entry, and not left to the browser, which would put controls back without saying so.
(() => {
  const $ = (id) => document.getElementById(id);
  if (!$("gallery")) return;
  const { planes, items } = JSON.parse($("gallery").textContent);

  // The 3D view takes the place of one more plane.
  const VIEW = planes.length;
  const CONTROLS = ["slice", "black", "white", "reference", "left", "right", "limit", "split"];
  const BLANK = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'/%3E";
  // Differences run from blue through black to orange, as the style sheet's signed bar does.
  const BELOW = [90, 180, 255];
  const ABOVE = [255, 165, 60];
  // The longest scale bar, as a share of the picture's width.
  const SCALE_BAR_SHARE = 1 / 3.5;
  const SLICES_NOTE =
    "Slices show each image on the 0–255 scale on which it was scored. A difference is that of brightness on this scale.";
  const LOOKS_NOTE =
    "In 3D each source and each fusion is drawn with a transfer function of its own, so equal voxels can look different.";

  let plane = 0;

  function make(tag, className, ...children) {
    const element = document.createElement(tag);
    element.className = className;
    element.append(...children);
    return element;
  }

  // The item's picture in the chosen plane and slice, if it has one.
  function pictureOf(item) {
    const png = plane === VIEW ? item.view : item.slices[plane]?.[$("slice").value];
    return png ? `data:image/png;base64,${png}` : null;
  }

  function whyAbsent(item) {
    if (pictureOf(item)) return "";
    if (plane === VIEW) return `${item.name} has no 3D view.`;
    return `${item.name} makes no volume, so it has no slices; see 3D.`;
  }

  async function brightness(source) {
    const image = new Image();
    image.src = source;
    await image.decode();
    const { width, height } = image;
    const context = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, width, height);
    const mean = (_, n) => (data[4 * n] + data[4 * n + 1] + data[4 * n + 2]) / 3;
    return { width, height, values: new Float32Array(width * height).map(mean) };
  }

  // Draws one picture minus another, and calls `report` with the mean absolute difference, unless a
  // later request for that canvas has overtaken this one.
  const latestRequests = new WeakMap();
  async function drawDifference(canvas, first, second, report = () => {}) {
    const request = Symbol();
    latestRequests.set(canvas, request);
    canvas.hidden = !first || !second;
    if (canvas.hidden) return report(null);
    const [a, b] = await Promise.all([first, second].map(brightness));
    if (latestRequests.get(canvas) !== request) return;
    const map = new ImageData(a.width, a.height);
    const limit = Number($("limit").value);
    let total = 0;
    a.values.forEach((value, n) => {
      const difference = value - b.values[n];
      const colour = difference < 0 ? BELOW : ABOVE;
      const share = Math.min(Math.abs(difference) / limit, 1);
      for (let channel = 0; channel < 3; channel++) map.data[4 * n + channel] = colour[channel] * share;
      map.data[4 * n + 3] = 255;
      total += Math.abs(difference);
    });
    canvas.width = a.width;
    canvas.height = a.height;
    canvas.getContext("2d").putImageData(map, 0, 0);
    report(total / a.values.length);
  }

  // Gives a stage the plane's shape, the patient's sides and a scale bar.
  function annotate(stage) {
    stage.querySelectorAll(".mark").forEach((mark) => mark.remove());
    const { size = [1, 1], letters = [], pixel_mm: pixelMm } = planes[plane] ?? {};
    stage.style.aspectRatio = `${size[0]} / ${size[1]}`;
    const edges = ["left", "top", "right", "bottom"];
    letters.forEach((letter, n) => stage.append(make("span", `mark ${edges[n]}`, letter)));
    if (!pixelMm) return;
    const widthMm = size[0] * pixelMm;
    const longest = widthMm * SCALE_BAR_SHARE;
    const power = 10 ** Math.floor(Math.log10(longest));
    const length = [5, 2, 1].map((factor) => factor * power).find((mm) => mm <= longest);
    const rule = make("span", "mark scale", `${Number(length.toPrecision(1))} mm`);
    rule.style.width = `${(100 * length) / widthMm}%`;
    stage.append(rule);
  }

  function labelBar(bar, kind, labels) {
    bar.className = `bar ${kind}`;
    bar.replaceChildren(...labels.map((label) => make("span", "", label)));
  }

  function labelSignedBar(bar) {
    labelBar(bar, "signed", [`−${$("limit").value}`, "0", `+${$("limit").value}`]);
  }

  function makeTile(item) {
    const image = Object.assign(new Image(), { alt: item.name });
    const canvas = make("canvas", "");
    const absent = make("span", "absent");
    const bar = make("div", "bar");
    const caption = make("figcaption", "", make("b", "", item.name), make("span", "", item.source ? "source" : ""));
    $("tiles").append(make("figure", "", make("div", "stage", image, canvas, absent), bar, caption));
    return { item, image, canvas, absent, bar };
  }

  // The shares of the scale that are shown as black and as white.
  function levels() {
    const black = Number($("black").value) / 255;
    return { black, white: Math.max(Number($("white").value) / 255, black + 1 / 255) };
  }

  function showTile({ item, image, canvas, absent, bar }, reference) {
    const picture = pictureOf(item);
    image.src = picture ?? BLANK;
    absent.textContent = whyAbsent(item);
    drawDifference(canvas, picture, reference && pictureOf(reference));
    if (!canvas.hidden) return labelSignedBar(bar);
    if (!picture || !item.ends || plane === VIEW) return labelBar(bar, "none", []);
    const [low, high] = item.ends;
    const valueAt = (share) => `${Number((low + share * (high - low)).toPrecision(4))}`;
    const { black, white } = levels();
    labelBar(bar, "grey", [valueAt(black), item.unit ?? "", valueAt(white)]);
  }

  // What is shown, in words, for paper.
  function placeInWords() {
    if (plane === VIEW) return "3D view";
    const { name, positions } = planes[plane];
    const slice = Number($("slice").value);
    if (positions.length === 1) return `${name} ${positions[0]}`.trim();
    return `${name} slice ${slice + 1} of ${positions.length}, at ${positions[slice]}`;
  }

  function showTiles() {
    const reference = items[$("reference").value];
    tiles.forEach((tile) => showTile(tile, reference));
    const lacking = reference ? whyAbsent(reference) : "";
    const note = plane === VIEW ? LOOKS_NOTE : SLICES_NOTE;
    $("tiles-note").textContent = lacking ? `No differences are shown: ${lacking}` : note;
    const shown =
      reference && !lacking
        ? `each minus ${reference.name}`
        : `black at ${$("black").value} and white at ${$("white").value} of 255`;
    $("tiles-caption").textContent = `${placeInWords()}; ${shown}.`;
  }

  function haveEqualSlices(first, second) {
    const ours = first.slices.flat();
    const theirs = second.slices.flat();
    return ours.length > 0 && ours.length === theirs.length && ours.every((png, n) => png === theirs[n]);
  }

  function showPair() {
    const left = items[$("left").value];
    const right = items[$("right").value];
    for (const [side, item] of Object.entries({ left, right })) {
      $(`swipe-${side}`).src = pictureOf(item) ?? BLANK;
      $(`absent-${side}`).textContent = whyAbsent(item);
    }
    $("pair-caption").textContent = `${placeInWords()}. Left: ${left.name}. Right: ${right.name}.`;

    // An empty map would read as "identical".
    const lacking = whyAbsent(left) || whyAbsent(right);
    $("absent-difference").textContent = lacking && `No difference can be shown. ${lacking}`;
    if (lacking) labelBar($("difference-bar"), "none", []);
    else labelSignedBar($("difference-bar"));
    const report = (mean) => ($("mean-difference").value = mean?.toFixed(2) ?? "–");
    drawDifference($("difference"), pictureOf(left), pictureOf(right), report);

    let note = "";
    if (plane === VIEW && !lacking && left.view !== right.view) {
      const areEqual = haveEqualSlices(left, right);
      note = `${LOOKS_NOTE} ${areEqual ? "These two have the same slices." : "The slices compare the values."}`;
    }
    $("difference-note").textContent = note;
  }

  function showSplit() {
    $("swipe").style.setProperty("--split", `${$("split").value}%`);
  }

  function show() {
    $("position").value = planes[plane]?.positions[$("slice").value] ?? "";
    // These two filters together map black..white onto 0..1.
    const { black, white } = levels();
    const filter = `brightness(${1 / (white + black)}) contrast(${1 + (2 * black) / (white - black)})`;
    $("pictures").style.setProperty("--window", filter);
    showTiles();
    showPair();
    showSplit();
  }

  // Goes to the middle slice of a plane.
  function setPlane(chosen) {
    plane = chosen;
    [...$("planes").children].forEach((button, n) => button.setAttribute("aria-pressed", n === plane));
    const count = planes[plane]?.positions.length ?? 1;
    $("slice").disabled = count === 1;
    if (plane !== VIEW) {
      $("slice").max = count - 1;
      $("slice").value = Math.floor(count / 2);
    }
    document.querySelectorAll(".stage").forEach(annotate);
  }

  // A report that has been made anew in the same place may have other pictures.
  const contents = JSON.stringify([items.map(({ name }) => name), planes, items.some(({ view }) => view)]);

  function remember() {
    const values = CONTROLS.map((id) => $(id).value);
    try {
      history.replaceState({ contents, plane, values }, "");
    } catch {
      // Safari refuses when asked too often. An earlier state is as consistent.
    }
  }

  function recall(state) {
    if (state?.contents !== contents) return;
    setPlane(state.plane);
    CONTROLS.forEach((id, n) => ($(id).value = state.values[n]));
  }

  function dragDivider(event) {
    if (!event.buttons) return;
    const box = $("swipe").getBoundingClientRect();
    $("split").value = (100 * (event.clientX - box.left)) / box.width;
    showSplit();
  }

  function addControls() {
    const names = planes.map(({ name }) => name);
    if (items.some((item) => item.view)) names.push("3D");
    names.forEach((name, n) => {
      $("planes").appendChild(make("button", "", name)).addEventListener("click", () => {
        setPlane(n);
        show();
        remember();
      });
    });
    for (const id of ["reference", "left", "right"]) {
      items.forEach((item, n) => $(id).add(new Option(item.name, n)));
    }
    for (const id of CONTROLS) {
      $(id).addEventListener("input", id === "split" ? showSplit : show);
      $(id).addEventListener("change", remember);
    }
    $("swipe").addEventListener("pointerdown", dragDivider);
    $("swipe").addEventListener("pointermove", dragDivider);
    $("swipe").addEventListener("pointerup", remember);
    // A link to a section starts a history entry of its own.
    addEventListener("hashchange", remember);
  }

  // The first and the last fusion with slices, or else 3D if only that has the fusions.
  function chooseDefaults() {
    const fused = items.flatMap((item, n) => (!item.source && item.slices.length ? [n] : []));
    $("left").value = fused.length > 1 ? fused[0] : 0;
    $("right").value = fused.at(-1) ?? items.length - 1;
    setPlane(fused.length === 0 && items.some((item) => item.view) ? VIEW : 0);
  }

  const tiles = items.map(makeTile);
  addControls();
  chooseDefaults();
  recall(history.state);
  show();
})();
