import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, posix } from 'node:path'
import { createInterface } from 'node:readline'
import { messageOf } from '../../core/errors.ts'
import { isUrl } from '../../core/paths.ts'
import { describePosition } from '../../core/report/render.ts'
import { quote } from '../../core/wording.ts'
import { type Arguments, indentedList, print, UsageError } from '../command.ts'
import { findModule } from './config-module.ts'
import { schemaSetting } from './editor.ts'
import { JEST } from './jest.ts'
import { findCollections, globsFor, SANDBOX } from './postman.ts'
import { Project } from './project.ts'
import { type Change, checkVersion, findPlugin, rankRunners, type Runner } from './runner.ts'
import { type Api, FIRST_SCRIPT, scriptFolder, starterFor } from './starter.ts'
import { VITEST } from './vitest.ts'

const QUESTION =
  'Where is your API? Give its URL or the module that exports the app, or press Enter for a starter app: '

export async function run({ flags }: Arguments): Promise<void> {
  const canAsk = process.stdin.isTTY && process.stdout.isTTY && !process.env.CI
  print(await init(process.cwd(), flags, canAsk ? process : undefined))
}

interface Terminal {
  readonly stdin: NodeJS.ReadableStream
  readonly stdout: NodeJS.WritableStream
}

/** Sets up the package in `root`, and returns what to tell the user. It writes nothing until every change is known. */
export async function init(root: string, flags: Arguments['flags'], terminal?: Terminal): Promise<string> {
  const [app, baseUrl] = [flags.get('app'), flags.get('base-url')]
  if (app && baseUrl) throw new UsageError('Pass --app or --base-url, not both.')
  const project = new Project(root)
  project.requirePackage()
  const given = app ? appAt(project, app) : baseUrl ? urlOf(baseUrl) : undefined

  const ranked = rankRunners(project, [VITEST, JEST])
  const collections = findCollections(project)
  for (const { runner } of ranked) {
    const config = findPlugin(project, runner)
    if (config) return describeExisting(project, runner, config, given, collections)
  }
  const [{ runner, sign } = { runner: VITEST }, other] = ranked
  checkVersion(project, runner)

  const api = given ?? (terminal && (await askForApi(project, terminal)))
  const { settings, files, advice } = starterFor(project, runner, api, collections)
  const { config, whyApart } = runner.setUp(project, settings)
  // The config is last. If a write fails before it, the next run does not take the project for finished.
  const changes = [
    ...files.filter(({ file }) => !project.has(file)),
    schemaSetting(project) ?? [],
    config,
  ].flat()
  const written = changes.flatMap((change) => write(project, change))

  const when =
    config.kind === 'manual' ? 'Then' : settings.app === undefined ? 'Next, with your API running,' : 'Next,'
  return [
    sign
      ? `Using ${runner.name}${other?.sign ? ` rather than ${other.runner.name}` : ''}: ${other?.sign === sign ? 'the project has both' : sign}.`
      : `Using ${runner.name}: the project has neither Vitest nor Jest yet.`,
    written.length > 0 ? written.join('\n') : 'Nothing was changed.',
    ...changes.flatMap((change) => describeManual(project, change)),
    whyApart &&
      `The plugin has its own config, because ${whyApart}.\nYour test commands run as before, without the scripts. To add them, pass --config ${shellWord(config.file)}.`,
    advice,
    indentedList(`${when} run:`, nextCommands(project, runner, config.file, collections)),
  ]
    .filter(Boolean)
    .join('\n\n')
}

function appAt(project: Project, given: string): Api {
  if (isUrl(given)) throw new UsageError(`--app takes a module. For ${quote(given)}, use --base-url.`)
  const path = findModule(project.path(given))
  if (!path)
    throw new Error(
      `Cannot find the module ${quote(given)}. Give the path of the file that exports your app.`,
    )
  const app = project.nameOf(path)
  if (project.dependsOn('@nestjs/core') && /(?:^|\/)(?:main|[^/]+\.module)\.ts$/.test(app))
    throw new Error(
      `${app} does not export a NestJS application. Give a module that makes one, or leave the app out.`,
    )
  return { app }
}

function urlOf(baseUrl: string): Api {
  if (!isUrl(baseUrl) || !URL.canParse(baseUrl))
    throw new UsageError(`Expected a URL such as http://localhost:3000, but found ${quote(baseUrl)}.`)
  const { username, password } = new URL(baseUrl)
  if (username || password)
    throw new UsageError(
      'The URL has credentials, which would be saved in the config. Leave them out, and use "auth" in a script.',
    )
  return { baseUrl }
}

/** Asks until the answer is usable. An empty one means no API. */
async function askForApi(project: Project, { stdin, stdout }: Terminal): Promise<Api | undefined> {
  const lines = createInterface({ input: stdin, output: stdout, prompt: QUESTION })
  try {
    lines.prompt()
    for await (const line of lines) {
      const answer = line.trim()
      try {
        if (answer === '') return undefined
        return /:(?:\/\/|\d)/.test(answer) ? urlOf(answer) : appAt(project, answer)
      } catch (error) {
        stdout.write(`${messageOf(error)}\n`)
        lines.prompt()
      }
    }
  } finally {
    lines.close()
  }
  stdout.write('\n')
  throw new Error('Cancelled. Nothing was written.')
}

/** Returns the line that reports it. */
function write(project: Project, change: Change): string[] {
  if (change.kind === 'manual') return []
  const path = project.path(change.file)
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, change.text, { flag: change.kind === 'create' ? 'wx' : 'w' })
  return [`  ${change.kind === 'create' ? 'Created' : 'Changed'} ${change.file}: ${change.summary}`]
}

function describeManual(project: Project, change: Change): string[] {
  if (change.kind !== 'manual') return []
  const { at, message } = change.problem
  const place = at ? ` (${describePosition(at, project.root)})` : ''
  return [`${change.file} was left as it is. ${message}${place}\n${change.instructions}`]
}

function describeExisting(
  project: Project,
  runner: Runner,
  config: string,
  api: Api | undefined,
  collections: readonly string[],
): string {
  const [option, value = ''] = Object.entries(api ?? {})[0] ?? []
  const missing = globsFor(collections).filter((glob) => !project.read(config).includes(posix.basename(glob)))
  const isNew = option !== undefined && !project.read(config).includes(value)
  return [
    `${config} has the plugin already. Nothing was changed.`,
    isNew &&
      `To call ${value}, set the "${option}" option there, in place of any "app", "server" or "baseUrl".`,
    missing.length > 0 &&
      indentedList(
        'To run your Postman collections too, make its "include" option match these, relative to "dir":',
        missing,
      ),
    indentedList('Next, run:', nextCommands(project, runner, config, collections)),
  ]
    .filter(Boolean)
    .join('\n\n')
}

/** The run is limited to one file, so that its result does not depend on the project's other tests. */
function nextCommands(
  project: Project,
  runner: Runner,
  config: string,
  collections: readonly string[],
): string[] {
  const first = `${scriptFolder(project, runner)}/${FIRST_SCRIPT}`
  const script = project.has(first) ? first : collections[0]
  const isDefault = config === runner.defaultConfig(project) || !project.has(config)
  // One file alone would miss a coverage threshold.
  const hasThreshold = [config, runner.defaultConfig(project) ?? config].some((name) =>
    /coverageThreshold|\bthresholds\b/.test(project.read(name)),
  )
  const words = [
    ...runner.command(project),
    ...(isDefault ? [] : ['--config', shellWord(config)]),
    ...(script ? [shellWord(script), ...(hasThreshold ? [runner.noCoverage] : [])] : []),
  ]
  const { name, add } = project.packageManager()
  // Under Yarn's Plug'n'Play there is no node_modules to look in.
  const isListed = project.dependsOn(runner.program)
  const isInstalled = project.findPackage(runner.program) ?? (isListed && process.versions.pnp)
  const install = isListed ? `${name} install` : `${add} ${runner.package}`
  const needsSandbox = collections.length > 0 && !project.findPackage(SANDBOX.name)
  return [
    ...(isInstalled ? [] : [install]),
    ...(needsSandbox ? [`${add} ${SANDBOX.name}@${SANDBOX.range}`] : []),
    words.join(' '),
  ]
}

function shellWord(word: string): string {
  if (/^[\w@./-]+$/.test(word)) return word
  // Double quotes work on Windows too, but a POSIX shell expands some characters inside them.
  return /["$`\\!]/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`
}
