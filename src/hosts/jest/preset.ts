import { createRequire } from 'node:module'
import { isAbsolute, resolve } from 'node:path'
import { isRecord } from '../../source/json.ts'
import type { Config } from './global-keys.ts'

/**
 * What a config's preset sets: `{}` without one, and `undefined` if it cannot be read from here.
 * Jest reads it only after us, and we must know what our own settings would displace.
 */
export function readPreset({ preset, rootDir }: Config): Config | undefined {
  if (typeof preset !== 'string') return {}
  const folder = resolve(typeof rootDir === 'string' ? rootDir : '.')
  const name = preset.replace(/^<rootDir>/, '.')
  try {
    const load = createRequire(resolve(folder, 'jest.config.js'))
    const loaded: unknown = load(name.startsWith('.') || isAbsolute(name) ? name : `${name}/jest-preset`)
    const settings = isRecord(loaded) ? (loaded.default ?? loaded) : undefined
    return isRecord(settings) ? settings : undefined
  } catch {
    return undefined
  }
}

/** The config with its preset written out, so that parts of the preset can be left out. */
export function inlinePreset(config: Config, preset: Config): Config {
  const { preset: _, ...merged } = { ...preset, ...config }
  for (const [key, own] of Object.entries(config)) {
    const base = preset[key]
    // The config's own entries come first, and win.
    if (['transform', 'moduleNameMapper', 'globals'].includes(key) && isRecord(own) && isRecord(base))
      merged[key] = { ...own, ...base, ...own }
    if (key === 'modulePathIgnorePatterns') merged[key] = [base ?? [], own].flat()
  }
  return merged
}
