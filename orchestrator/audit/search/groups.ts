// A group is the peers that have one trait or two in common. Its name says which, as in `act=ask&age=late`.
// A story's peers are pooled only with others of that story, whose signs mean the same.
import { CONDITIONS, type Conditions, departuresOf, type Habit, LISTENER, USUAL } from '../peers/grammar.js';

/** Traits that are paired with each other one. Any other pair is too rare to be worth the memory. */
const MAIN = /^(link|links|age|act|when|word)=/;
/** Stands in place of `link=` for the plain listeners, which every stretch has. */
const LISTENERS = 'plain ';
/** In nats. A larger group is one of more, so it takes more to suspect it. A listener's condition is one of few. */
const COSTS = { trait: 3, condition: 2.1 };

export function listenersOn(link: Habit['link'], { story }: Conditions): string {
  return `${LISTENERS}${link === 'inbound' ? 'inbound' : 'outbound'}${story === USUAL.story ? '' : `&story=${story}`}`;
}

export function isOfListeners(group: string): boolean {
  return group.startsWith(LISTENERS);
}

/** The names of its traits and conditions, without their values. */
export function namesIn(group: string): string[] {
  return group
    .replace(LISTENERS, 'link=')
    .split('&')
    .map((trait) => trait.split('=')[0]);
}

export function costOf(group: string): number {
  const traits = group.split('&').length;
  return isOfListeners(group) ? COSTS.condition * (traits - 1) : COSTS.trait * traits;
}

export function groupsOf(habit: Habit, conditions: Conditions, isListener: boolean): string[] {
  const departures = {
    link: habit.link,
    act: habit.act,
    ...departuresOf(habit, LISTENER),
    ...departuresOf(conditions, USUAL),
  };
  const traits = Object.entries(departures)
    .map(([trait, value]) => `${trait}=${value}`)
    .sort();
  const plain = listenersOn(habit.link, conditions);
  if (conditions.story !== USUAL.story) {
    const story = `story=${conditions.story}`;
    return [...traits.map((trait) => (trait === story ? story : `${trait}&${story}`)), ...(isListener ? [plain] : [])];
  }
  const isCondition = (trait: string): boolean => trait.split('=')[0] in CONDITIONS;
  const isPair = (one: string, other: string): boolean =>
    MAIN.test(one) || MAIN.test(other) || (isCondition(one) && isCondition(other));
  const pairs = traits.flatMap((one, at) =>
    traits.slice(at + 1).flatMap((other) => (isPair(one, other) ? `${one}&${other}` : [])),
  );
  return [
    ...traits,
    ...pairs,
    ...(isListener ? [plain, ...traits.filter(isCondition).map((trait) => `${plain}&${trait}`)] : []),
  ];
}
