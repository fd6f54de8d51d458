// Paints a drawing on a canvas. A diagram can have thousands of moving shapes, which is too many for SVG elements.
import { type Colour, type Drawing, fontFamily, fontSize } from '../../figures/drawing.ts';

export function paint(pen: CanvasRenderingContext2D, { width, height, shapes }: Drawing): void {
  const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
  if (pen.canvas.width !== size.width || pen.canvas.height !== size.height) Object.assign(pen.canvas, size);
  pen.canvas.style.height = `${height}px`;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  const theme = getComputedStyle(document.body);
  const colours = new Map<Colour, string>();
  const resolve = (colour: Colour): string => {
    if (!colours.has(colour)) colours.set(colour, theme.getPropertyValue(`--${colour}`));
    return colours.get(colour) ?? '';
  };
  pen.textBaseline = 'middle';
  for (const shape of shapes) {
    pen.globalAlpha = shape.opacity ?? 1;
    if (shape.fill) pen.fillStyle = resolve(shape.fill);
    if ('text' in shape) {
      pen.font = `${shape.bold ? 'bold ' : ''}${shape.size ?? fontSize}px ${fontFamily}`;
      pen.textAlign = shape.anchor === 'middle' ? 'center' : (shape.anchor ?? 'start');
      pen.save();
      pen.translate(shape.x, shape.y);
      pen.rotate(shape.angle ?? 0);
      pen.fillText(shape.text, 0, 0);
      pen.restore();
      continue;
    }
    const path = new Path2D(shape.d);
    if (shape.fill) pen.fill(path);
    if (shape.stroke === undefined) continue;
    pen.strokeStyle = resolve(shape.stroke);
    pen.lineWidth = shape.width ?? 1;
    pen.setLineDash(shape.dashes ?? []);
    pen.stroke(path);
  }
}
