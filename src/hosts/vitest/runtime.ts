// What a script's generated module imports. It is handed Vitest's API, and so never loads a second copy.
import { resolve } from 'node:path'
import type { Expect } from '../../report/expectations.ts'
import { testsIn } from '../../script/plan.ts'
import { propertyOf } from '../../source/reflect.ts'
import { FolderStore } from '../hooks/store.ts'
import { pluginOf } from '../plugins.ts'
import { ScriptFile } from '../script-file.ts'
import { resolveSettings } from '../settings.ts'
import { DEPENDENCIES_KEY, notingVariables } from './dependencies.ts'
import { readProvided } from './provided.ts'
import { finishHook, type TestContext, testBody } from './registrar.ts'

export { SUITE_OPTIONS, TEST_OPTIONS } from './registrar.ts'

interface ModuleParts {
  readonly path: string
  /** How many tests the module registers. */
  readonly count: number
  readonly provided: unknown
  readonly expect: Expect
  readonly plugins: readonly unknown[]
  readonly importApp: () => Promise<unknown>
}

interface OpenScript {
  readonly test: (index: number) => (context: TestContext & { task: unknown }) => Promise<void>
  readonly finish: () => Promise<void>
}

export function openScript({
  path,
  count,
  provided,
  expect,
  plugins: modules,
  importApp,
}: ModuleParts): OpenScript {
  const { root, options, runFolder } = readProvided(provided)
  const location = resolve(path)
  const plugins = modules.map((module, index) => pluginOf(module, options.plugins?.[index] ?? ''))
  const variables = new Set<string>()
  const settings = notingVariables(resolveSettings(options, root), variables)
  const file = new ScriptFile(location, {
    options: { ...options, plugins },
    settings,
    runner: { importModule: importApp, hostFrames: (other) => other === location, style: 'vitest' },
    store: new FolderStore(() => runFolder),
  })
  if (!file.plan) throw file.loadError
  const tests = testsIn(file.plan.root)
  const changed = (): Error => new Error(`callsheet: ${path} changed while it was loading. Run it again.`)
  if (tests.length !== count) throw changed()

  let meta: unknown
  return {
    test(index) {
      const test = tests[index]
      if (!test) throw changed()
      const body = testBody(expect, (host) => file.run(test, host))
      return ({ task, signal, skip }) => {
        meta = propertyOf(propertyOf(task, 'file'), 'meta')
        return body({ signal, skip })
      }
    },
    finish: finishHook(expect, async (host) => {
      const errors = await file.finish(host)
      const dependencies = [...file.dependencies, ...variables]
      if (meta && dependencies.length > 0) Object.assign(meta, { [DEPENDENCIES_KEY]: dependencies })
      return errors
    }),
  }
}
