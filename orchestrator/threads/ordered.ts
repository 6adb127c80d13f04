/**
 * Keeps `width` tasks running and yields their results in the order of their start. `start` returns nothing when
 * there are no more. A slow reader holds the tasks back, so memory stays bounded.
 */
export async function* inOrder<Result>(
  width: number,
  start: () => Promise<Result> | undefined,
): AsyncGenerator<Result> {
  const unread: Promise<Result>[] = [];
  let running = 0;
  let open = true;
  const fill = (): void => {
    while (open && running < width && unread.length < 2 * width) {
      const task = start();
      if (!task) return;
      running++;
      unread.push(task);
      task.then(
        () => {
          running--;
          fill();
        },
        // The reader meets the error when its turn comes.
        () => {
          open = false;
        },
      );
    }
  };
  try {
    for (fill(); unread.length > 0; ) {
      const result = await unread[0];
      unread.shift();
      fill();
      yield result;
    }
  } finally {
    open = false;
  }
}
