"use strict";
// Draws a line or an area on `map`, and talks to the workbench around this frame.
{
  const tell = (message) => parent.postMessage(message, "*");
  const look = { color: "#e6007e", weight: 4, fillOpacity: 0.15, interactive: false };
  const select = document.getElementById("variant");
  const tellVariant = (byUser) => tell({ variant: DATA.variant_names[select.value], byUser });
  let sketch = null;
  let points = [];
  let least = 0;

  const stop = () => {
    least = 0;
    map.getContainer().classList.remove("drawing");
    setTimeout(() => map.doubleClickZoom.enable(), 500);
  };
  const clear = () => {
    stop();
    sketch?.remove();
  };
  const finish = () => {
    if (!least || points.length < least) return;
    stop();
    sketch.setLatLngs(points);
    tell({ drawn: points.map(({ lat, lng }) => [lng + MAP.origin[0], lat + MAP.origin[1]]) });
  };
  const actions = {
    draw(area) {
      clear();
      [points, least] = [[], area ? 3 : 2];
      sketch = (area ? L.polygon([], look) : L.polyline([], look)).addTo(map);
      map.closePopup().doubleClickZoom.disable();
      map.getContainer().classList.add("drawing");
    },
    finish,
    clear,
    variant(name) {
      const index = DATA.variant_names.indexOf(name);
      if (index >= 0) {
        select.value = index;
        select.parentElement.dispatchEvent(new Event("change", { bubbles: true }));
      }
      tellVariant(false);
    },
  };

  map.on("click", ({ latlng, containerPoint }) => {
    if (!least) return;
    const again = points.length && map.latLngToContainerPoint(points.at(-1)).distanceTo(containerPoint) < 5;
    if (again) finish();
    else sketch.setLatLngs((points = [...points, latlng]));
  });
  map.on("mousemove", ({ latlng }) => least && points.length && sketch.setLatLngs([...points, latlng]));
  addEventListener("keydown", ({ key }) => {
    if (key === "Enter") finish();
    if (key === "Backspace" && least) sketch.setLatLngs((points = points.slice(0, -1)));
  });
  addEventListener("message", ({ source, data }) => source === parent && actions[data.action]?.(data.with));
  select?.addEventListener("change", () => tellVariant(true));
  map.off("blur").scrollWheelZoom.enable();
  const fit = () => map.invalidateSize({ animate: false }).fitBounds(MAP.focus, { animate: false });
  fit();
  // A frame can load before it is given its size, which then comes with no event of the window's.
  new ResizeObserver(() => map.getSize().x || fit()).observe(map.getContainer());
  tell({ ready: true });
}
