import java.util.Map;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerExtensionsValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.internals.unsecured.OAuthBearerUnsecuredValidatorCallbackHandler;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Makes a broker refuse what managed services do. */
public class Managed {
    public static class Policy implements CreateTopicPolicy {
        public void validate(RequestMetadata request) {
            if (request.topic().startsWith("__")) {
                return; // Kafka's own.
            }
            Map<String, String> asked = request.configs();
            long most = request.topic().startsWith("small") ? 1 << 20 : 8 << 20;
            if (asked.containsKey("min.insync.replicas")
                    || Long.parseLong(asked.getOrDefault("max.message.bytes", "0")) > most) {
                throw new PolicyViolationException("Not allowed");
            }
            if (Long.parseLong(asked.getOrDefault("retention.ms", "0")) > 30 * 86_400_000L) {
                throw new PolicyViolationException("Kept too long");
            }
        }

        public void configure(Map<String, ?> configs) {}

        public void close() {}
    }

    public static class Login extends OAuthBearerUnsecuredValidatorCallbackHandler {
        public void handle(Callback[] callbacks) throws UnsupportedCallbackException {
            super.handle(callbacks);
            Map<String, String> wanted = Map.of("logicalCluster", "lkc-1", "identityPoolId", "pool-2");
            for (Callback callback : callbacks) {
                if (callback instanceof OAuthBearerExtensionsValidatorCallback given
                        && !given.inputExtensions().map().equals(wanted)) {
                    given.error("logicalCluster", "is missing");
                }
            }
        }
    }
}
