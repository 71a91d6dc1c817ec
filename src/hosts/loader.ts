import { resolve } from 'node:path'
import { parseLoaderOptions } from '../config/check-options.ts'
import { requireScripts, selectionOf } from '../config/discovery.ts'
import type { LoaderOptions } from '../config/options.ts'
import { ScriptFile } from '../core/engine/script-file.ts'
import { errorsOf } from '../core/engine/setup.ts'
import { isFile } from '../core/files.ts'
import { displayPath } from '../core/paths.ts'
import { hasMethod, propertyOf } from '../core/reflect.ts'
import { startServer, type Stop } from './app/server.ts'
import { projectRoot } from './jest/internals.ts'
import { jestRegistrar } from './jest/registrar.ts'
import { registerScript, type TestApi } from './register.ts'
import { startLocalRun, tearDown } from './run.ts'
import { checkTags } from './tags.ts'
import { vitestRegistrar } from './vitest/registrar.ts'
import { isIsolated, workerProject } from './vitest/worker-internals.ts'

/**
 * Registers the scripts in a folder as tests of the calling test file.
 * @param api Everything that `vitest` or `@jest/globals` exports.
 * @param dir A folder or a single script, relative to the project root.
 * @example
 * import * as vitest from 'vitest'
 * describeScripts(vitest, 'api', { app: createApp })
 */
export function describeScripts(api: TestApi, dir: string, given: LoaderOptions = {}): void {
  if (!['describe', 'it', 'expect', 'beforeAll', 'afterAll'].every((name) => hasMethod(api, name))) {
    throw new TypeError(
      `callsheet: The first argument of describeScripts must be the runner's API: import * as vitest from 'vitest', or all of '@jest/globals'.`,
    )
  }
  const isVitest = propertyOf(api.it, 'for') !== undefined
  const registrar = isVitest ? vitestRegistrar(api) : jestRegistrar(api)
  const project = isVitest ? workerProject() : { root: projectRoot(api.expect) }
  const { root } = project
  const options = parseLoaderOptions(given)
  const run = startLocalRun(options, project, registrar)
  const folder = resolve(root, dir)
  const selection = selectionOf({ ...options, dir }, root)
  const paths = requireScripts(selection)
  checkTags(run.settings, selection)

  registrar.describe(displayPath(folder, root) || '.', undefined, () => {
    let stop: Stop | undefined
    if (options.server) registrar.beforeAll(async () => void (stop = await startServer(options, project)))
    registrar.afterAll(() => tearDown(run).then(errorsOf).finally(stop))
    // Close the app last, as later tests in this file may use it. Without isolation, so may later files: leave it open.
    const { app } = run
    if (app && (!isVitest || isIsolated())) registrar.afterFile(() => app.close())
    for (const path of paths) {
      const title = isFile(folder) ? undefined : displayPath(path, folder)
      registerScript(registrar, new ScriptFile(path, run), options.hooks, title)
    }
  })
}
