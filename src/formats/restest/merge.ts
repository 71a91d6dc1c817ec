import { describeValue, errorAt, isContainer, type Node, objectNode, positionOf, toText } from '../kit.ts'

const INHERITED = '#{_}'

/** A step's value over its template's, by the rules of underscore-deep-extend. Neither is changed. */
export function merge(base: Node | undefined, own: Node): Node {
  if (base === undefined || own.value === null) return own
  if (own.value === INHERITED) return base

  if (base.members && own.members) {
    const members = new Map(base.members)
    for (const [key, member] of own.members) members.set(key, merge(base.members.get(key), member))
    return { ...own, ...objectNode(members, own.at) }
  }
  if (base.items && own.items) {
    const items = [
      ...own.items.flatMap((item, index) => (item.value === null ? [] : merge(base.items?.[index], item))),
      ...base.items.slice(own.items.length),
    ]
    return { ...own, items, value: items.map(({ value }) => value) }
  }
  if (isContainer(base.value) || (isContainer(own.value) && base.value !== null)) {
    const error = errorAt(
      own,
      `Cannot merge ${describeValue(own.value)} into the template's value, which is ${describeValue(base.value)}. An object merges only with an object, and a list with a list.`,
    )
    error.via.push(positionOf(base))
    throw error
  }
  // A function, so that a `$&` in the inherited text stays as it is.
  return typeof own.value === 'string'
    ? { ...own, value: own.value.replace(INHERITED, () => toText(base.value)) }
    : own
}
