import { propertyOf } from '../../core/reflect.ts'
import { type Project, wayTo } from './project.ts'
import { type CannotEdit, objectLiteral, type Style } from './text.ts'

/** What the plugin's options will say. Paths are relative to the project's folder. */
export interface Settings {
  readonly dir: string
  /** Relative to `dir`. */
  readonly include?: readonly string[]
  readonly app?: string
  readonly baseUrl?: string
}

/** What happens to one file. */
export type Change = { readonly file: string } & (
  | { readonly kind: 'create' | 'edit'; readonly text: string; readonly summary: string }
  | { readonly kind: 'manual'; readonly problem: CannotEdit; readonly instructions: string }
)

export interface Setup {
  readonly config: Change
  /** Why the plugin is in a config of its own, which the project's usual command does not read. */
  readonly whyApart?: string
}

export interface Runner {
  readonly name: 'Vitest' | 'Jest'
  /** The name of its package and of its command. */
  readonly program: string
  /** The function that a config calls to add the scripts. */
  readonly plugin: string
  readonly oldestVersion: string
  /** The name that a config gets if it is only for the scripts, without its extension. */
  readonly ownConfig: string
  /** What to install on this version of Node. */
  readonly package: string
  /** An app with this extension loads in any project, with no transform. */
  readonly appExtension: '.mjs' | '.cjs'
  /** The config that the runner reads when it is given none. */
  readonly defaultConfig: (project: Project) => string | undefined
  /** Other places where the plugin may be already. */
  readonly otherConfigs: readonly string[]
  readonly setUp: (project: Project, settings: Settings) => Setup
  /** The words that run the tests once. */
  readonly command: (project: Project) => string[]
  readonly noCoverage: string
}

/** The config that `npm test` uses. */
export function activeConfig(project: Project, runner: Runner): string | undefined {
  const [first] = project.commandsOf(runner.program)
  return (first?.isTest ? project.configIn(first.command) : undefined) ?? runner.defaultConfig(project)
}

/** The config that has the plugin already, itself or through a file that it imports. */
export function findPlugin(project: Project, runner: Runner): string | undefined {
  const hasPlugin = (name: string): boolean =>
    project.read(name).includes(`callsheet/${runner.program}`) &&
    (project.readModule(name)?.calls(runner.plugin) ?? true)
  return [
    activeConfig(project, runner),
    runner.defaultConfig(project),
    ...project.commandsOf(runner.program).map(({ command }) => project.configIn(command)),
    ...['.js', '.cjs', '.mjs', '.mts'].map((extension) => runner.ownConfig + extension),
    ...runner.otherConfigs,
  ].find((name) => name && [name, ...(project.readModule(name)?.importedFiles() ?? [])].some(hasPlugin))
}

/** Returns the runners, likeliest first. Each has the strongest sign that the project uses it, if there is any. */
export function rankRunners(
  project: Project,
  runners: readonly Runner[],
): { runner: Runner; sign?: string }[] {
  const ranked = runners.map((runner) => {
    const commands = project.commandsOf(runner.program)
    const config = runner.defaultConfig(project)
    // A Vite config does not mean that there are tests.
    const isForTests =
      config && (!config.startsWith('vite.') || /\bvitest\b|\btest:/.test(project.read(config)))
    const signs = [
      commands.some(({ isTest }) => isTest) && 'the "test" script runs it',
      isForTests && `${config} configures it`,
      commands.length > 0 && 'a script in package.json runs it',
      project.dependsOn(runner.program) && 'package.json lists it',
      project.findPackage(runner.program) !== undefined && 'it is installed',
    ]
    const score = signs.reduce((sum, sign) => sum * 2 + (sign ? 1 : 0), 0)
    return { runner, sign: signs.find(Boolean) || undefined, score }
  })
  return ranked.toSorted((a, b) => b.score - a.score)
}

/** With an older runner, the plugin would break the tests that the project has. */
export function checkVersion(project: Project, { name, program, oldestVersion }: Runner): void {
  const folder = project.findPackage(program)
  const version = folder && String(propertyOf(project.readJson(`${folder}/package.json`), 'version'))
  if (version && version.localeCompare(oldestVersion, 'en', { numeric: true }) < 0)
    throw new Error(
      `Nothing was written. Callsheet needs ${name} ${oldestVersion} or later, but ${version} is installed.`,
    )
}

/** The options as code. Their paths start at the runner's root, which may not be the project's folder. */
export function optionsCode(project: Project, settings: Settings, root: string, style: Style): string {
  const fromRoot = (name: string): string => wayTo(project.path(name), project.path(root))
  const { include, app, baseUrl } = settings
  const dir = fromRoot(settings.dir)
  return objectLiteral(
    {
      dir: dir === '.' && include ? undefined : dir,
      include,
      app: app && fromRoot(app),
      baseUrl,
      strict: true,
    },
    style,
  )
}
