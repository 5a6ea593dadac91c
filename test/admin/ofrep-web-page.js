// An application's page, which shows a flag and follows its changes.
import { OFREPWebProvider } from '@openfeature/ofrep-web-provider'
import { OpenFeature, ProviderEvents } from '@openfeature/web-sdk'

globalThis.connect = async (options) => {
  await OpenFeature.setProviderAndWait(new OFREPWebProvider(options), { targetingKey: '7' })
  const client = OpenFeature.getClient()
  const show = () =>
    (globalThis.document.body.textContent = `checkout: ${client.getBooleanValue('checkout', true)}`)
  client.addHandler(ProviderEvents.ConfigurationChanged, show)
  show()
}
