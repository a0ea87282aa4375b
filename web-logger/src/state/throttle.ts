const INTERVAL = 100;

/**
 * Runs `publish` at once, and from then on at most ten times a second, unless it is `urgent`. The stream speaks far
 * more often than a list can be read, and each drawing takes time from scrolling.
 */
export function throttled(publish: () => void): (urgent: boolean) => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let due = false;
  function run(): void {
    clearTimeout(timer);
    due = false;
    timer = setTimeout(() => {
      timer = undefined;
      if (due) run();
    }, INTERVAL);
    publish();
  }
  return (urgent) => {
    due = true;
    if (urgent || timer === undefined) run();
  };
}
