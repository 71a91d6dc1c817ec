import { isSecretName } from '../http/secret-names.ts'
import { findInHeader } from '../report/find-secrets.ts'
import { Secrets } from '../report/secrets.ts'
import { findSecretsInPlan } from '../run/plan-secrets.ts'
import type { Settings } from '../run/settings.ts'
import { findSecretsInText, findSecretsInTree, findSecretsInUrl } from '../run/written-secrets.ts'
import { type Group, type Item, type Plan, withUniqueTitles } from '../script/plan.ts'
import { type ScriptError, withPosition } from '../source/errors.ts'
import { FileFinder } from '../source/file-finder.ts'
import { readScriptFile, startOf } from '../source/files.ts'
import { toList } from '../source/json.ts'
import type { Node } from '../source/tree.ts'
import { planFile } from './plan-file.ts'
import type { HostSettings } from './settings.ts'

export type Loaded = { readonly finder: FileFinder; readonly secrets: Secrets } & (
  | { readonly plan: Plan; readonly error?: undefined }
  | { readonly plan?: undefined; readonly error: ScriptError }
)

/** From a path to a plan whose titles are fit to show. It needs no plug-in, so an explorer can call it. */
export function loadPlan(path: string, settings: HostSettings): Loaded {
  const finder = new FileFinder(settings.root)
  const secrets = secretsIn(settings)
  try {
    const { vars, environment, allowRemote, formats: options } = settings
    const findSecrets = (node: Node | undefined): void =>
      findSecretsInTree(node?.value, secrets, settings.secrets)
    const plan = planFile(readScriptFile(path), {
      finder,
      options,
      vars,
      environment,
      allowRemote,
      findSecrets,
    })
    findSecretsInPlan(plan, secrets, settings.secrets)
    return {
      finder,
      secrets,
      plan: { ...plan, root: secrets.isEmpty ? plan.root : withMaskedTitles(plan.root, secrets) },
    }
  } catch (thrown) {
    const error = withPosition(thrown, startOf(path))
    findSecretsInText(error.at?.file.text ?? '', secrets, settings.secrets)
    return { finder, secrets, error }
  }
}

function secretsIn(settings: Settings): Secrets {
  const secrets = new Secrets()
  for (const name of settings.secrets) secrets.add(settings.environment(name))
  for (const [name, value] of Object.entries(settings.vars)) {
    if (isSecretName(name) || settings.secrets.includes(name)) secrets.add(value)
  }
  for (const [name, values] of Object.entries(settings.headers)) {
    for (const value of toList(values)) if (!value.includes('{')) findInHeader(name, value, secrets)
  }
  for (const url of [settings.baseUrl, settings.proxy]) if (url) findSecretsInUrl(url, secrets)
  return secrets
}

function withMaskedTitles(group: Group, secrets: Secrets): Group {
  const items = group.items.map((item): Item => ({
    ...(item.kind === 'group' ? withMaskedTitles(item, secrets) : item),
    title: secrets.mask(item.title),
  }))
  return { ...group, items: withUniqueTitles(items) }
}
