// The report of a decomposition: its header, and the samples' scores.
"use strict";

const isPca = facts.model === "pca";
const shareText = (share) => `${rounded(100 * share)}%`;
const componentTabs = () => decomposition.components.map(
    ({share}, output) => `Component ${output + 1} · ${shareText(share)}`);

function decompositionCautions() {
    const {counts} = facts;
    const left = counts.test + counts.unused;
    return [
        [ !decomposition.converged, "The iteration did not converge; fewer components may." ],
        [
            left > 0, `The split leaves ${
                          counted(left, "sample")} out of the decomposition. They get scores too.`
        ],
        [
            counts.failed > 0,
            `${counted(counts.failed, "sample")} could not be read; see the end of this page.`
        ],
        [
            decomposition.ids.length < decomposition.sampleCount,
            `The plots show an even selection of ${
                counted(decomposition.ids.length, "sample")}; components.csv has all.`
        ],
        [ !model.outputs, "The features were made elsewhere, so only the scores can be shown." ],
    ].filter(([ applies ]) => applies)
        .map(([, text ]) => element("li", "", text));
}

function showDecompositionHeader() {
    const MOST_TILES = 8;
    const {components, sampleCount, hasTarget} = decomposition;
    const heading = isPca ? "How do the samples differ?" : "What are the samples made of?";
    document.title = `${heading} – phlin`;
    byId("heading").textContent = heading;
    byId("kicker").textContent =
        `phlin report · ${counted(sampleCount, "sample")} · ` +
        (isPca ? "principal component analysis" : "non-negative matrix factorisation");
    const share = shareText(total(components.map((component) => component.share)));
    byId("verdict").textContent =
        `${counted(components.length, "component")} account${components.length > 1 ? "" : "s"} ` +
        `for ${share} of the features' ${isPca ? "variance" : "sum of squares"}. ` +
        (isPca
             ? "Each is a direction in which the samples differ, and a score is a sample's place along it. "
             : "Each is a pattern of pairs, and a score is how much of it a sample holds. ") +
        "They describe these samples; nothing here is tested against a target." +
        (hasTarget ? ` The plots are only coloured by ${facts.target}.` : "");
    byId("cautions").append(...decompositionCautions());
    byId("scores").append(
        ...components.slice(0, MOST_TILES)
            .map((component, output) => element("div", "", element("dt", "", outputLabel(output)),
                                                element("dd", "", shareText(component.share)))));
}

// Names the sample nearest to the pointer. An axis is [its name, each sample's value].
function showScoreFigure(holder, source, axes) {
    const REACH = 12;
    const drawing = showFigure(holder, source).firstChild;
    const frame = drawing.querySelector(".frame");
    const [x0, x1, y0, y1] = frame.dataset.ranges.split(" ").map(Number);
    const [left, top, width, height] =
        [ "x", "y", "width", "height" ].map((name) => frame[name].baseVal.value);
    const [[, xs ], [, ys ]] = axes;
    const pixelOf = (row) => [left + (width * (xs[row] - x0)) / (x1 - x0),
                              top + (height * (y1 - ys[row])) / (y1 - y0)];
    const ring = document.createElementNS(drawing.namespaceURI, "circle");
    ring.setAttribute("class", "pointed-score");
    drawing.append(ring);
    const mark = (row) => {
        const [x, y] = row < 0 ? [ 0, 0 ] : pixelOf(row);
        for (const [name, value] of Object.entries({cx : x, cy : y, r : row < 0 ? 0 : 6}))
            ring.setAttribute(name, value);
        const scores = axes.filter(([ name ]) => name);
        byId("pointed-score").textContent =
            row < 0 ? "Point at a sample to see its id."
                    : `${decomposition.ids[row]}: ` +
                          scores.map(([ name, values ]) => `${rounded(values[row])} on ${name}`)
                              .join(", ");
    };
    holder.onpointermove = (event) => {
        const point = new DOMPoint(event.clientX, event.clientY)
                          .matrixTransform(frame.getScreenCTM().inverse());
        let [nearest, least] = [ -1, REACH ];
        for (const row of xs.keys()) {
            const [x, y] = pixelOf(row);
            const distance = Math.hypot(x - point.x, y - point.y);
            if (distance < least)
                [nearest, least] = [ row, distance ];
        }
        mark(nearest);
    };
    holder.onpointerleave = () => mark(-1);
    mark(-1);
}

// `choose` turns the whole page to another component.
function showComponentScores(output, choose, partner = 0) {
    const {components, places} = decomposition;
    const axis = (component) => [outputLabel(component), components[component].scores];
    const plots = decomposition.pairs.filter(({across, up}) => across === output || up === output);
    fillTabs(byId("component-tabs"), componentTabs(), output, choose);
    fillTabs(byId("partner-tabs"),
             plots.map(({across, up}) => `against ${1 + (across === output ? up : across)}`),
             partner, (index) => showComponentScores(output, choose, index));
    const plot = plots[partner];
    byId("score-pair").parentNode.hidden = !plot;
    if (plot)
        showScoreFigure(byId("score-pair"), plot.figure, [ axis(plot.across), axis(plot.up) ]);
    showScoreFigure(byId("score-sequence"), components[output].sequence,
                    [ [ "", places ], axis(output) ]);
}

function showDecomposition() {
    showDecompositionHeader();
    byId("scores-section").hidden = false;
    byId("trust-section").hidden = true;
    byId("findings-section").querySelector("h2").textContent =
        "The structures behind each component";
    byId("maps-section").querySelector(".note").textContent =
        "Each block's scores, on planes through the scan.";
    byId("shares-part").querySelector(".caption").firstChild.textContent =
        "The shares divide the differences between the samples' scores, and add up to 100%. All blocks are in ";
    const choose = (output) => showComponentScores(output, choose);
    choose(0);
}

if (decomposition)
    showDecomposition();
