// Turns a three-dimensional picture under the pointer, with the projection of figure/scene.c.
"use strict";

function projectScene(scene, yaw, pitch) {
  const [cosYaw, sinYaw] = [Math.cos(yaw), Math.sin(yaw)];
  const [cosPitch, sinPitch] = [Math.cos(pitch), Math.sin(pitch)];
  scene.dataset.view = `${yaw} ${pitch}`;
  for (const node of scene.querySelectorAll("[data-xyz]")) {
    const [width, ...numbers] = node.dataset.xyz.split(" ").map(Number);
    const points = [];
    for (let i = 0; i < numbers.length; i += 3) {
      const [x, y, z] = numbers.slice(i, i + 3);
      const depth = x * sinYaw + y * cosYaw;
      points.push(
        `${(x * cosYaw - y * sinYaw).toFixed(1)} ${(-depth * sinPitch - z * cosPitch).toFixed(1)}`);
    }
    if (node.tagName === "g") {
      node.setAttribute("transform", `translate(${points[0]})`);
    } else {
      const steps = points.map(
        (point, i) => (i % width === 0 ? "M" : "L") + point + (width === 1 ? "h.01" : ""));
      node.setAttribute("d", steps.join(""));
    }
  }
}

function letTurn(holder) {
  const radiansPerPixel = 0.01;
  holder.addEventListener("pointerdown", (event) => {
    if (holder.querySelector(".scene")) holder.setPointerCapture(event.pointerId);
  });
  holder.addEventListener("pointermove", (event) => {
    const scene = holder.querySelector(".scene");
    if (scene && holder.hasPointerCapture(event.pointerId)) {
      const [yaw, pitch] = scene.dataset.view.split(" ").map(Number);
      projectScene(
        scene, yaw + event.movementX * radiansPerPixel, pitch + event.movementY * radiansPerPixel);
    }
  });
}
