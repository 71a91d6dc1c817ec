import { addMapping, GenMapping, setSourceContent, toEncodedMap } from '@jridgewell/gen-mapping'
import { resolve } from 'node:path'
import { resolveSettings } from '../../config/settings.ts'
import { ScriptFile } from '../../core/engine/script-file.ts'
import type { Item } from '../../core/plan.ts'
import { TEXT_ONLY } from '../../core/report/render.ts'
import { locate, type Position } from '../../core/syntax/position.ts'
import { positionInFile } from '../register.ts'
import { createRun, type Runner } from '../run.ts'
import type { Scripts } from './project-settings.ts'
import { notingVariables } from './provided.ts'
import { titleLiteral } from './titles.ts'

interface Line {
  readonly code: string
  readonly at?: Position
}

interface Outlined {
  /** Either this or `error`. */
  readonly module?: { readonly code: string; readonly map: string }
  readonly error?: unknown
  /** What the script needed in order to load. */
  readonly dependencies: readonly string[]
}

/** Nothing is run, and the error's stack has its place in the script. */
const RUNNER: Runner = { ...TEXT_ONLY, importModule: async () => undefined }

/**
 * Adds what an explorer reads, since it parses a module without running it: a literal `it` call for each test,
 * mapped to its line in the script. They stand in a function that nothing calls.
 */
export function outline(code: string, path: string, { options, project }: Scripts): Outlined {
  const variables = new Set<string>()
  let file: ScriptFile
  try {
    const settings = notingVariables(resolveSettings(options, project), variables)
    file = new ScriptFile(resolve(path), createRun({ options, settings, runner: RUNNER }))
  } catch (error) {
    return { error, dependencies: [] }
  }
  const dependencies = [...file.dependencies, ...variables]
  if (!file.plan) return { error: file.loadError, dependencies }

  const lines: Line[] = [
    ...code.split('\n').map((line) => ({ code: line })),
    { code: `import { describe, it } from 'vitest'` },
    { code: 'function outline() {' },
    ...linesOf(file.plan.root),
    { code: '}' },
  ]
  return {
    module: { code: lines.map((line) => line.code).join('\n'), map: sourceMap(path, lines) },
    dependencies,
  }
}

function linesOf(item: Item): Line[] {
  const [title, at] = [titleLiteral(item.title), positionInFile(item)]
  return item.kind === 'group'
    ? [{ code: `describe(${title}, () => {`, at }, ...item.items.flatMap(linesOf), { code: '});' }]
    : [{ code: `it(${title}, () => {});`, at }]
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
