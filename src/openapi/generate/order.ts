import type { Operation } from '../operations.ts'
import type { Resources } from './resources.ts'

/** For each first segment of a path in turn: create, then read, then change. */
export function inWorkingOrder(operations: readonly Operation[], resources: Resources): Operation[] {
  const roots = [...new Set(operations.map(rootOf))]
  const stage = (operation: Operation): number => {
    const { method, path } = operation
    if (resources.createdBy(operation)) return 0
    // A POST to a collection, or a PUT of something like `/avatar`, may make what a GET there reads.
    if ((method === 'POST' || method === 'PUT') && !path.includes('{')) return 1
    if (method === 'PUT' && !path.endsWith('}')) return 1
    return isSafe(operation) ? 2 : 3
  }
  return operations.toSorted(
    (a, b) => roots.indexOf(rootOf(a)) - roots.indexOf(rootOf(b)) || stage(a) - stage(b),
  )
}

export function deepestFirst(operations: readonly Operation[]): Operation[] {
  return operations.toSorted((a, b) => b.path.split('/').length - a.path.split('/').length)
}

export function isSafe({ method }: Operation): boolean {
  return /^(?:GET|HEAD|OPTIONS)$/.test(method)
}

function rootOf({ path }: Operation): string {
  return path.split('/')[1] ?? ''
}
