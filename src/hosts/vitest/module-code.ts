import { posix, relative, resolve } from 'node:path'
import type * as GenMapping from '@jridgewell/gen-mapping'
import { type Group, type Plan, testsIn } from '../../script/plan.ts'
import { isInside, toPosix } from '../../source/files.ts'
import { lazy } from '../../source/lazy.ts'
import { locate, type Position } from '../../source/position.ts'
import { entryPath } from '../entries.ts'
import type { Options } from '../options.ts'
import { positionInFile } from '../register.ts'
import { PROVIDED_KEY } from './provided.ts'

const loadGenMapping = lazy<typeof GenMapping>('@jridgewell/gen-mapping')

interface Line {
  readonly code: string
  readonly at?: Position
}

/**
 * The test module for a script. An explorer parses it without running it, so each test is a literal `it` call,
 * mapped to its line in the script. Without a plan the module only throws the reason.
 */
export function generateModule(
  path: string,
  plan: Plan | undefined,
  options: Options,
  root: string,
): { code: string; map: string } {
  const modulePath = (file: string): string => JSON.stringify(urlOf(resolve(root, file), root))
  const plugins = (options.plugins ?? []).map((file) => `await import(${modulePath(file)})`)
  const parts = [
    `path: ${JSON.stringify(path)}`,
    `count: ${plan ? testsIn(plan.root).length : 0}`,
    `provided: inject('${PROVIDED_KEY}')`,
    'expect',
    `plugins: [${plugins.join(', ')}]`,
    `importApp: () => ${options.app ? `import(${modulePath(options.app)})` : 'undefined'}`,
  ]
  const lines: Line[] = [
    { code: `import { afterAll, describe, expect, inject, it } from 'vitest'` },
    {
      code: `import { openScript, SUITE_OPTIONS, TEST_OPTIONS } from ${JSON.stringify(toPosix(entryPath('vitest-runtime.mjs')))}`,
    },
    { code: `const script = openScript({ ${parts.join(', ')} });` },
    { code: 'afterAll(script.finish, 0);' },
    ...(plan ? groupLines(plan.root, { next: 0 }) : []),
  ]
  return { code: lines.map(({ code }) => code).join('\n'), map: sourceMap(path, lines) }
}

/** Vite leaves the imports of a `.json` file as they are, and `--changed` follows only those in Vite's own form. */
function urlOf(path: string, root: string): string {
  return isInside(path, root) ? `/${toPosix(relative(root, path))}` : posix.join('/@fs', toPosix(path))
}

function groupLines(group: Group, counter: { next: number }): Line[] {
  const inner = group.items.flatMap((item) =>
    item.kind === 'group'
      ? groupLines(item, counter)
      : [
          {
            code: `it(${titleLiteral(item.title)}, TEST_OPTIONS, script.test(${counter.next++}));`,
            at: positionInFile(item),
          },
        ],
  )
  return [
    { code: `describe(${titleLiteral(group.title)}, SUITE_OPTIONS, () => {`, at: positionInFile(group) },
    ...inner,
    { code: '});' },
  ]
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
  const { GenMapping, addMapping, setSourceContent, toEncodedMap } = loadGenMapping()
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
