import { resolve } from 'node:path'
import type { Plugin } from 'vitest/config'
import type { Vitest, VitestPluginContext } from 'vitest/node'
import { hasMethod } from '../../source/reflect.ts'
import { UniqueNames } from '../../source/unique-names.ts'
import { assertOptions } from '../check-options.ts'
import type { Options } from '../options.ts'
import { identityOf, scriptApiOf, scriptProject } from './script-project.ts'

const NAME = 'callsheet'

/** Each project that extends a config has its own copy of the plug-in. They take turns, and the first adds the scripts. */
const turns = new WeakMap<Vitest, Promise<void>>()
const attached = new WeakSet<object>()

/** Makes every `*.test.json` a Vitest test file, beside the tests already there. */
export function callsheet(options: Options = {}): Plugin {
  assertOptions(options)
  return {
    name: NAME,

    // A root config that lists projects is not one itself, so Vitest would never call the hook below.
    config(config) {
      const { projects, root = config.root ?? '.' } = config.test ?? {}
      if (!projects && !isOnlyProjectAskedFor()) return
      const taken = (projects ?? []).map((each) =>
        typeof each === 'object' && 'test' in each ? each.test?.name : undefined,
      )
      const added = {
        ...scriptProject(new UniqueNames(taken.map(String)).take(NAME), options, resolve(root)),
        extends: true as const,
      }
      config.test = { ...config.test, projects: [...(projects ?? []), added] }
    },

    configureVitest(context) {
      keepScriptsOutOfCache(context)
      const turn = (turns.get(context.vitest) ?? Promise.resolve()).then(() => addScripts(context, options))
      turns.set(context.vitest, turn)
      return turn
    },
  }
}

async function addScripts(
  { vitest, project, injectTestProjects }: VitestPluginContext,
  options: Options,
): Promise<void> {
  const { configFile, resolve: resolution } = project.vite.config
  const isInherited = configFile !== undefined && configFile === vitest.vite.config.configFile
  const identities = [project.config.root, ...(isInherited ? [vitest.config.root] : [])].map((root) =>
    identityOf(options, root),
  )
  const isThere = vitest.projects.some((each) => identities.includes(scriptApiOf(each)?.identity ?? ''))

  if (!isThere && !scriptApiOf(project)) {
    const isRoot = project.vite === vitest.vite
    const name = new UniqueNames(vitest.projects.map((each) => each.name)).take(
      isRoot ? NAME : [project.name, NAME].filter(Boolean).join(':'),
    )
    // A project that is written inline has no file to extend, so its aliases are copied.
    const isInline = !configFile || (isInherited && !isRoot)
    await injectTestProjects({
      ...scriptProject(name, options, resolve(project.config.root)),
      ...(configFile && { extends: configFile }),
      ...(isInline && { resolve: { alias: resolution.alias } }),
    })
  }
  for (const each of vitest.projects) {
    const api = scriptApiOf(each)
    if (api && !attached.has(api)) api.attach(each)
    if (api) attached.add(api)
  }
}

/** With `--project callsheet` Vitest drops the root project, before any plug-in can add to it. */
function isOnlyProjectAskedFor(): boolean {
  const filters = [...process.argv.join(' ').matchAll(/ --project[ =](\S+)/g)]
  return filters.length > 0 && filters.every(([, name]) => name === NAME)
}

/** For Vitest 4. From 5 on, the scripts' project turns the cache off by a setting that 4 does not have. */
function keepScriptsOutOfCache(context: VitestPluginContext): void {
  if (hasMethod(context, 'defineCacheKeyGenerator')) return
  context.experimental_defineCacheKeyGenerator?.(({ id }) =>
    context.vitest.projects.some((project) => scriptApiOf(project)?.isScript(id)) ? false : undefined,
  )
}
