import { addMapping, GenMapping, setSourceContent, toEncodedMap } from '@jridgewell/gen-mapping'
import { resolve } from 'node:path'
import type { Item } from '../../script/plan.ts'
import { locate, type Position } from '../../source/position.ts'
import { loadPlan } from '../load-plan.ts'
import { positionInFile } from '../register.ts'
import { resolveSettings } from '../settings.ts'
import { notingVariables } from './dependencies.ts'
import type { Provided } from './provided.ts'

interface Line {
  readonly code: string
  readonly at?: Position
}

interface Outlined {
  readonly code: string
  readonly map: string
  /** What the script needed in order to load. */
  readonly dependencies: readonly string[]
}

/**
 * Adds what an explorer reads, since it parses a module without running it: a literal `it` call for each test,
 * mapped to its line in the script. They stand in a function that nothing calls.
 */
export function withOutline(code: string, path: string, { root, options }: Provided): Outlined {
  const variables = new Set<string>()
  const { plan, finder } = loadPlan(resolve(path), notingVariables(resolveSettings(options, root), variables))
  const lines: Line[] = [
    ...code.split('\n').map((line) => ({ code: line })),
    { code: `import { describe, it } from 'vitest'` },
    { code: 'function outline() {' },
    ...(plan ? linesOf(plan.root) : []),
    { code: '}' },
  ]
  return {
    code: lines.map((line) => line.code).join('\n'),
    map: sourceMap(path, lines),
    dependencies: [...finder.lookedAt, ...variables],
  }
}

function linesOf(item: Item): Line[] {
  const [title, at] = [titleLiteral(item.title), positionInFile(item)]
  return item.kind === 'group'
    ? [{ code: `describe(${title}, () => {`, at }, ...item.items.flatMap(linesOf), { code: '});' }]
    : [{ code: `it(${title}, () => {});`, at }]
}

/** Vitest's static parse takes what stands between the quotes as it is, so we pick quotes that need no escapes. */
function titleLiteral(title: string): string {
  const quote = ['"', "'", '`'].find(
    (each) => !title.includes(each) && !(each === '`' && title.includes('${')),
  )
  return quote && !/[\\\p{C}\u2028\u2029]|sourceMappingURL/u.test(title)
    ? quote + title + quote
    : JSON.stringify(title).replaceAll('=', '\\u003d')
}

function sourceMap(path: string, lines: readonly Line[]): string {
  const map = new GenMapping()
  // With the content left out Vite would read it in, secrets and all, and inline it in the module.
  setSourceContent(map, path, '')
  for (const [index, { at }] of lines.entries()) {
    const { line, column } = at ? locate(at) : { line: 1, column: 1 }
    addMapping(map, {
      source: path,
      generated: { line: index + 1, column: 0 },
      original: { line, column: column - 1 },
    })
  }
  return JSON.stringify(toEncodedMap(map))
}
