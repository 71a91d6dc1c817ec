import type { Plugin } from 'vitest/config'

/** Before Vite 8, the JSON plug-in would parse our module as JSON, going by the file's name. */
export function passJsonPlugin(plugins: readonly Plugin[], isScript: (id: string) => boolean): void {
  const json = plugins.find(({ name }) => name === 'vite:json')
  const hook = json?.transform
  if (!json || !hook) return
  const transform = typeof hook === 'function' ? hook : hook.handler
  const handler: typeof transform = function (code, id, ...rest) {
    return isScript(id) ? undefined : transform.call(this, code, id, ...rest)
  }
  json.transform = typeof hook === 'function' ? handler : { ...hook, handler }
}
