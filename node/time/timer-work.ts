import type { Task } from '../core/environment.js';

/** A cell's places, side by side so that they come from memory together. */
enum At {
  Task,
  Subject,
  /** In a cell in use, how many timers hold it. In a free one, the next that is free, or 0. */
  Count,
  Places,
}

/**
 * The tasks and subjects of timers, each pair in a numbered cell, so that a timer itself is only numbers.
 * Timers that are set in a row with the same pair share a cell, which is free once all of them have released it.
 */
export class TimerWork {
  /** A cell's number is its first place. Cell 0 is never used. */
  readonly #places: unknown[] = [undefined, undefined, 0];
  #used: number = At.Places;
  #free = 0;
  #latest = 0;

  hold(task: Task, subject: unknown): number {
    const places = this.#places;
    let cell = this.#latest;
    if (places[cell + At.Task] === task && places[cell + At.Subject] === subject) {
      (places[cell + At.Count] as number)++;
      return cell;
    }
    cell = this.#free || this.#used;
    if (this.#free === 0) this.#used += At.Places;
    else this.#free = places[cell + At.Count] as number;
    places[cell + At.Task] = task;
    places[cell + At.Subject] = subject;
    places[cell + At.Count] = 1;
    this.#latest = cell;
    return cell;
  }

  taskIn(cell: number): Task {
    return this.#places[cell + At.Task] as Task;
  }

  subjectIn(cell: number): unknown {
    return this.#places[cell + At.Subject];
  }

  release(cell: number): void {
    const places = this.#places;
    if (--(places[cell + At.Count] as number) > 0) return;
    places[cell + At.Task] = places[cell + At.Subject] = undefined;
    places[cell + At.Count] = this.#free;
    this.#free = cell;
  }

  clear(): void {
    this.#places.fill(undefined, 0, this.#used);
    this.#used = At.Places;
    this.#free = this.#latest = 0;
  }
}
