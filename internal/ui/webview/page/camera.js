// Where the map looks: between the model's coordinates and the canvas's pixels.

const margin = 26, closest = 1e-12;

export class Camera {
  width = 1; height = 1;
  x = 0; y = 0; // the centre
  scaleX = 1; scaleY = 1; // pixels to a unit

  toX = x => this.width / 2 + (x - this.x) * this.scaleX;
  toY = y => this.height / 2 - (y - this.y) * this.scaleY;
  fromX = pixel => this.x + (pixel - this.width / 2) / this.scaleX;
  fromY = pixel => this.y - (pixel - this.height / 2) / this.scaleY;

  get bounds() {
    return {x0: this.fromX(0), x1: this.fromX(this.width), y0: this.fromY(this.height), y1: this.fromY(0)};
  }

  // fit shows an extent whole. Dimensions that make a plane keep their proportions.
  fit(extent, across, up) {
    const [[x0, x1], [y0, y1]] = extent.map(range => range ?? [0, 0]);
    const length = (lo, hi) => Math.min(hi - lo, 1e300) || Math.max(2, Math.abs(lo) / 100);
    this.x = x0 / 2 + x1 / 2;
    this.y = y0 / 2 + y1 / 2;
    this.scaleX = Math.max(1, this.width - 2 * margin) / length(x0, x1);
    this.scaleY = Math.max(1, this.height - 2 * margin) / length(y0, y1);
    const pair = `${across} ${up}`.toLowerCase();
    const ratio = /^(lon|lng|longitude) lat(itude)?$/.test(pair) && Math.abs(this.y) < 85 ? Math.cos(this.y * Math.PI / 180)
      : /^([xyz] [xyz]|east north)$/.test(pair) ? 1 : 0;
    if (ratio) {
      this.scaleY = Math.min(this.scaleY, this.scaleX / ratio);
      this.scaleX = this.scaleY * ratio;
    }
  }

  pan(right, down) {
    this.x -= right / this.scaleX;
    this.y += down / this.scaleY;
  }

  // zoom keeps what is under a pixel in its place, and stops where doubles give out.
  zoom(factor, px = this.width / 2, py = this.height / 2) {
    const x = this.fromX(px), y = this.fromY(py);
    const usable = (scale, at) => scale > 1e-300 && 1 / scale > closest * Math.abs(at) + 1e-300;
    if (!usable(this.scaleX * factor, factor > 1 ? x : 0) || !usable(this.scaleY * factor, factor > 1 ? y : 0)) return;
    this.scaleX *= factor;
    this.scaleY *= factor;
    this.pan(px - this.toX(x), py - this.toY(y));
  }
}
