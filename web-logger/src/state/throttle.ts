/** Runs `publish` at once, and from then on at most once in `interval` milliseconds, unless it is `urgent`. */
export function throttled(interval: number, publish: () => void): (urgent?: boolean) => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let due = false;
  function run(): void {
    clearTimeout(timer);
    due = false;
    timer = setTimeout(() => {
      timer = undefined;
      if (due) run();
    }, interval);
    publish();
  }
  return (urgent) => {
    due = true;
    if (urgent || timer === undefined) run();
  };
}
