import { resolve } from 'node:path'
import { isFile } from '../source/files.ts'
import { displayPath } from '../source/paths.ts'
import { hasMethod, propertyOf } from '../source/reflect.ts'
import { startServer, type Stop } from './app/server.ts'
import { findScripts, selectionOf } from './discovery.ts'
import { errorsOf } from './hooks/hooks.ts'
import { projectRoot } from './jest/circus.ts'
import { jestRegistrar } from './jest/registrar.ts'
import { checkedOptions, endRun, startRun } from './local-run.ts'
import type { LoaderOptions } from './options.ts'
import { registerFile, type TestApi } from './register.ts'
import { ScriptFile } from './script-file.ts'
import { vitestRegistrar, vitestRoot } from './vitest/registrar.ts'

/**
 * Registers the scripts in a folder as tests of the calling file.
 * @param api The whole of `vitest` or of `@jest/globals`.
 * @param dir A folder or one script, relative to the project root.
 */
export function describeScripts(api: TestApi, dir: string, given: LoaderOptions = {}): void {
  if (!['describe', 'it', 'expect', 'beforeAll', 'afterAll'].every((name) => hasMethod(api, name))) {
    throw new TypeError(
      `callsheet: describeScripts takes the runner's API first: import * as vitest from 'vitest', or all of '@jest/globals'.`,
    )
  }
  const isVitest = propertyOf(api.it, 'for') !== undefined
  const registrar = isVitest ? vitestRegistrar(api) : jestRegistrar(api)
  const root = isVitest ? vitestRoot() : projectRoot(api.expect)
  const options = checkedOptions(given)
  const run = startRun(options, root, registrar)
  const folder = resolve(root, dir)
  const paths = findScripts(selectionOf({ ...options, dir }, root))

  registrar.describe(displayPath(folder, root) || '.', undefined, () => {
    let stop: Stop | undefined
    if (options.server) registrar.beforeAll(async () => void (stop = await startServer(options, root)))
    registrar.afterAll(() => endRun(run).then(errorsOf).finally(stop))
    for (const path of paths) {
      const title = isFile(folder) ? undefined : displayPath(path, folder)
      registerFile(registrar, new ScriptFile(path, run), title)
    }
  })
}
