import { type ScriptError, throwFirst, withPosition } from '../errors.ts'
import { FileFinder, isFile, readScriptFile, startOf } from '../files.ts'
import { toArray } from '../json/value.ts'
import { foldersAbove, setupPaths } from '../paths.ts'
import { createGroup, type FrontEnd, type Group, type Item, type Plan, stepsIn } from '../plan.ts'
import { findSecretsInHeader, findSecretsInUrl } from '../secrets/find.ts'
import { Secrets } from '../secrets/mask.ts'
import type { SessionFile, Settings } from './session.ts'

/** A file with its plan, or else with the reason why it has none. */
export type LoadedFile = SessionFile &
  (
    | { readonly plan: Plan; readonly error?: undefined }
    | { readonly plan?: undefined; readonly error: ScriptError }
  )

/** Reads and plans a file, and masks the secrets in its titles. It needs no plugins, so a test explorer can call it. */
export function loadFile(
  path: string,
  settings: Settings,
  frontEnd: FrontEnd,
  report = throwFirst,
): LoadedFile {
  const finder = new FileFinder(settings.root)
  const secrets = secretsInSettings(settings)
  try {
    const setupBinds = (): string[] =>
      foldersAbove(path, settings.root)
        .flatMap((folder) => setupPaths(folder, 'setup').find(isFile) ?? [])
        .filter((setup) => setup !== path)
        .flatMap((setup) => loadFile(setup, settings, frontEnd).plan?.root ?? [])
        .flatMap(stepsIn)
        .flatMap(({ binds = [] }) => binds)
    const { read = readScriptFile } = frontEnd
    const plan = frontEnd(read(path), { settings, finder, secrets, setupBinds, report })
    const root = secrets.isEmpty ? plan.root : withMaskedTitles(plan.root, secrets)
    return { path, finder, secrets, plan: { ...plan, root } }
  } catch (thrown) {
    return { path, finder, secrets, error: withPosition(thrown, startOf(path)) }
  }
}

function secretsInSettings({
  secrets: names,
  environment,
  vars,
  headers,
  baseUrl,
  proxy,
}: Settings): Secrets {
  const secrets = new Secrets(names)
  for (const name of names) secrets.add(environment(name))
  for (const [name, value] of Object.entries(vars)) secrets.addVariable(name, value)
  for (const [name, values] of Object.entries(headers)) {
    for (const value of toArray(values)) if (!value.includes('{')) findSecretsInHeader(name, value, secrets)
  }
  for (const url of [baseUrl, proxy]) if (url) findSecretsInUrl(url, secrets)
  return secrets
}

function withMaskedTitles({ title, at, via, items }: Group, secrets: Secrets): Group {
  const masked = items.map((item): Item => ({
    ...(item.kind === 'group' ? withMaskedTitles(item, secrets) : item),
    title: secrets.mask(item.title),
  }))
  return createGroup(title, at, masked, via)
}
