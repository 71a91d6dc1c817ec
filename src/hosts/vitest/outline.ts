import { addMapping, GenMapping, setSourceContent, toEncodedMap } from '@jridgewell/gen-mapping'
import { resolve } from 'node:path'
import { resolveSettings } from '../../config/settings.ts'
import { ScriptFile } from '../../core/engine/script-file.ts'
import type { Item } from '../../core/plan.ts'
import { TEXT_ONLY } from '../../core/report/render.ts'
import { locate, type Position } from '../../core/syntax/position.ts'
import { positionInFile } from '../register.ts'
import { createRun, type Runner } from '../run.ts'
import { titleLiteral } from './module-code.ts'
import type { ScriptProject } from './project-settings.ts'
import { trackingVariables } from './provided.ts'

interface Line {
  readonly code: string
  readonly at?: Position
}

interface Outline {
  /** Exactly one of `module` and `error` is set. */
  readonly module?: { readonly code: string; readonly map: string }
  readonly error?: unknown
  /** The files and environment variables that were read to load the script. */
  readonly dependencies: readonly string[]
}

/** An outline runs nothing, so it imports no modules. An error's stack points at the position in the script. */
const RUNNER: Runner = { ...TEXT_ONLY, importModule: async () => undefined }

/**
 * Appends a literal `it` call per test, mapped to its line in the script, because a test explorer parses a module
 * without running it. The calls are in a function that is never called.
 */
export function outline(code: string, path: string, { options, project }: ScriptProject): Outline {
  const variables = new Set<string>()
  let file: ScriptFile
  try {
    const settings = trackingVariables(resolveSettings(options, project), variables)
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
  // If the content were missing, Vite would read the script, including any secrets, and inline it in the module.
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
