// The script of the sandboxed frame. The frame has no origin, and so neither has the worker that it starts.
addEventListener(
  'message',
  ({ data, ports }: MessageEvent<string>) => {
    const worker = new Worker(URL.createObjectURL(new Blob([data], { type: 'text/javascript' })));
    worker.postMessage(null, [...ports]);
  },
  { once: true },
);
